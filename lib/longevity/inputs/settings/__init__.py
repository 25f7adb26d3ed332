"""pack.yaml, or a mapping like it: what it may hold, reading it, and changing it."""
