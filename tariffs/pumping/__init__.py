"""Seasonal pumping accounts and their bills. Start at feature.py."""
