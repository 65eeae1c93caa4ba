"""The parameter database: rows are added, and never changed or removed."""
