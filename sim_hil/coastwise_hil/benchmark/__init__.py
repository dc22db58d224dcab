"""How fast the planner is, and whether the firmware fits a Pico. docs/validation.md has the figures."""
