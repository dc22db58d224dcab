"""A SFERA (UIC IRS 90940) journey as a line, a timetable and a vehicle."""
