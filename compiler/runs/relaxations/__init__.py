"""Models that hold more than the schedules, for bounds and to guide the search."""
