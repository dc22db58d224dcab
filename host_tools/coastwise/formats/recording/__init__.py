"""Recorded trips: NMEA, GPX tracks and sheets."""
