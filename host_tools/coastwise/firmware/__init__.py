"""Builds the unit's package for a Pico, as files or as one image."""
