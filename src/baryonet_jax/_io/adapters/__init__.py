"""Walls from other programs. Each is read by attribute, so none of them is imported."""
