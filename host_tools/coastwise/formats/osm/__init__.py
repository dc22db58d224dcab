"""A line from a route relation of OpenStreetMap."""
