"""From a network to a verified schedule."""
