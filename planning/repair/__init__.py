"""From a plan that no longer fits its network to the nearest schedule that does."""
