"""The simulated train: its motion, its track, its sensors and what disturbs them."""
