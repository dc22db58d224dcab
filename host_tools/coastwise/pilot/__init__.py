"""From recordings of today's trains to a line, a vehicle and a figure for what advice could save."""
