"""Polishing by LP: with the valves of each run fixed, volumes and times are linear, or nearly so."""
