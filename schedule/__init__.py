"""Schedules, and the replay that judges them."""
