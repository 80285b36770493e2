"""Non-homogeneous Poisson processes: a failure rate that depends on age, with minimal repair."""
