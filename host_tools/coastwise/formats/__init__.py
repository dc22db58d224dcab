"""The railway files that users bring and take away, with one entry for each kind of file."""
