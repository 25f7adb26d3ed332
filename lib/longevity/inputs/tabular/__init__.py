"""The one reader of tabular files, and the numbers and dates in their cells."""
