"""Locks, snapshots and other dealings with the database itself."""
