"""Several plans in one note. This reads the plans' output folders and values nothing."""
