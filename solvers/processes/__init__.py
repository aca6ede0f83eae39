"""Child processes: how they start, talk and end, on each system."""
