"""Writing the unit's table, and reading one back."""
