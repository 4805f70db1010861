"""Options and arguments: their ranges, and the features and points that they name."""
