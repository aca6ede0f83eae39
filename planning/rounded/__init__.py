"""From a plan whose figures were rounded to the nearest schedule that keeps every rule exactly."""
