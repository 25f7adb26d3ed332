"""Arguments, progress and exit codes. Everything heavy is imported only by the command that needs it."""
