"""MicroPython as a Pico has it, without a Pico. docs/design/developing.md says what that is true to."""
