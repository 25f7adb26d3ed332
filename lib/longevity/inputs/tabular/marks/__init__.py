"""What a worksheet shows beyond its stored values, which are all that the workbook library gives. A module a format."""
