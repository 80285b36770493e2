"""The mean cumulative function of failures or cost, and comparisons between groups."""
