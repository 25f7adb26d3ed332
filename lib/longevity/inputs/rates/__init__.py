"""Life tables, improvement scales and curves, from files or the published library."""
