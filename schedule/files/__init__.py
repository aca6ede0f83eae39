"""Schedules as files: the JSON document, and the CSV or xlsx plan."""
