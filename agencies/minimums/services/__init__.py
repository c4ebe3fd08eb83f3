"""Loads records for the rules, and carries out a reset."""
