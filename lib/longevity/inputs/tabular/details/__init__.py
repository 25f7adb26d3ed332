"""Number formats, errors and hidden cells, which the workbook library omits. Each file format has a module."""
