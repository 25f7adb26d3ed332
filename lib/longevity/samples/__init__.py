"""The simulated scheme and population, and the starter files."""
