"""From files to validated objects. Nothing here does actuarial arithmetic."""
