"""The spec: its TOML, its sections, and the line that each key is on."""
