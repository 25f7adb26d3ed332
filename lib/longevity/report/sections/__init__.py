"""The sections of the pack. Each is a function from a `Pack` to its blocks."""
