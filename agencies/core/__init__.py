"""What every feature is built from. It names no feature, clause or utility."""
