"""The image: MicroPython for a Pico with the firmware frozen in, as one file to flash."""
