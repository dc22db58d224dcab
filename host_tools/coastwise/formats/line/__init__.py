"""A line as a sheet."""
