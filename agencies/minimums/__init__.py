"""Minimum annual purchases, and water from others. Start at feature.py."""
