"""A y that is not one column of numbers: several columns, or classes."""
