"""Real roots, and the intervals that they bound."""
