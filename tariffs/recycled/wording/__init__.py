"""What the recycled water notices and pages say."""
