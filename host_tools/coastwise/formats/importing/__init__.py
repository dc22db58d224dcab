"""What the GTFS and SFERA importers share."""
