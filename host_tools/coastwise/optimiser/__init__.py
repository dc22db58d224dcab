"""How to drive one segment: fastest, capped, or on least energy at a price of time."""
