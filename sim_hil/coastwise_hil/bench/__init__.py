"""The closed loop of train, driver and unit, for a trip or a day."""
