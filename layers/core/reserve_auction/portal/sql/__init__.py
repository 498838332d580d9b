"""Public SQL: PostgreSQL's dialect, answered by DuckDB from the published Parquet."""
