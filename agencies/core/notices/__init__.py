"""Notices: drafted, issued once, frozen, mailed and corrected."""
