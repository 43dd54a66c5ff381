"""Comparing the built-in algorithms, as the second half of the paper does."""
