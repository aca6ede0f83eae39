"""A model that holds a given plan, and the values of all its columns for that plan."""
