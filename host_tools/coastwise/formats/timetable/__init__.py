"""A timetable as a sheet."""
