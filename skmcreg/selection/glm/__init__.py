"""Selection in generalized linear models: for classes, counts and amounts."""
