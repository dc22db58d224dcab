"""A vehicle as TOML."""
