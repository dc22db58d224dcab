"""Trains by scenarios of a line, and its restrictions ranked by what lifting each saves."""
