"""What the cells of a table say: numbers in their notations, dates and keys."""
