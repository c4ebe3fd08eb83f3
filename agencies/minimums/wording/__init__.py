"""What the notices and the home page say."""
