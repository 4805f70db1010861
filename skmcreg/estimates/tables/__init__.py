"""The table of limits and p-values of a family, and how it prints."""
