"""Text, archives, sheets, JSON, YAML, TOML and XML, each within its limits. It knows no trains."""
