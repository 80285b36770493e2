"""The import wizard and its forms."""
