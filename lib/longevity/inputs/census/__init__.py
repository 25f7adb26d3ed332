"""The members: finding the columns, reading the rows, and checking them."""
