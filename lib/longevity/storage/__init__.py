"""Output folders and saved fits: writing, reading and verifying them. Nothing here calculates."""
