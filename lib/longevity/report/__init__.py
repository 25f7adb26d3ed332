"""Tables, charts and text, and running and exporting notebooks. Nothing here does actuarial arithmetic."""
