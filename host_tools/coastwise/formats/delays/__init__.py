"""The delays that a service meets: from a table of them, from measured stop times, or from units' logs."""
