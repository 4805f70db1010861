"""Selection in which every feature named is real, at one error rate."""
