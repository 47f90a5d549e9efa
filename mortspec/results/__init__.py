"""A finished build: its result, and that result as sheets and as JSON."""
