"""A population's deaths and exposures."""
