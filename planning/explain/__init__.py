"""Why no schedule exists."""
