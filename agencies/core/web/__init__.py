"""What the pages and API of every app are built from."""
