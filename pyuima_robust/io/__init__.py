"""Table files, R's .rds files, and stored fits."""
