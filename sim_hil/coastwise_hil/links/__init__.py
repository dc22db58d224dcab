"""The serial line between the bench and the firmware, wherever that runs."""
