"""Many variants of one network, side by side."""
