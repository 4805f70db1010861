"""Models of the errors: classical, robust, or averaged over what is unknown."""
