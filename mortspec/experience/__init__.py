"""From the [data] section to cells of deaths and exposure."""
