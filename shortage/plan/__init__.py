"""A shortage plan: declarations, allocations, the water bank and excess use. Start at feature.py."""
