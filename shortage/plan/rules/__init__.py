"""The Water Shortage Allocation Plan, clause by clause. Nothing here imports Django or reads a clock."""
