"""A GTFS Schedule feed as one line with its branches, and its timetable."""
