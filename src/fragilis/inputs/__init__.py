"""Reading and writing users' files: text, tables, TOML, units, and the one user-facing error type."""
