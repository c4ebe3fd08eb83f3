"""Exact figures, units and periods. Nothing here imports Django or reads a clock."""
