"""Due work as rows: planned ahead, then run once, however often or late the sweep comes."""
