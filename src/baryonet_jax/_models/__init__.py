"""Scalar potentials: what a user writes, the loops, and the surface that the searches see."""
