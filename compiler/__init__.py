"""From a network to a constraint model, and from a solver's values back to a schedule."""
