"""One scheme at one date: from inputs to results, each computed once, on demand. Nothing here formats."""
