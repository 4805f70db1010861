"""A band for one regression."""
