"""A whole installation in one file, which SQLite and PostgreSQL both read. See docs/backups.md."""
