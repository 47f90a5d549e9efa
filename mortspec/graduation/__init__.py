"""From a formula, through the adjustments and the select method, to a table."""
