"""The last stage: a result as files."""
