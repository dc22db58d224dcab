"""A unit's trip logs."""
