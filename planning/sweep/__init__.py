"""Many cases of one network, solved side by side."""
