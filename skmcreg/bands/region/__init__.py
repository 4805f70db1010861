"""The largest standardized error over a region, and its distribution."""
