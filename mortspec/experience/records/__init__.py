"""From policy records to cells of deaths and exposure. DuckDB does the counting, and is used nowhere else."""
