"""The rows of the settings that a network may or may not use."""
