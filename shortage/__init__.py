"""Droughts: declarations, allocations, budgets, the water bank, transfers and excess use."""

import agencies.aliases  # It keeps released import paths working.
