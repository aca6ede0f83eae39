"""The annealer for networks with periods."""
