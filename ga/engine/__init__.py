"""Compiled kernels. Nothing here is public."""
