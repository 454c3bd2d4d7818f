"""Points that fill a space evenly, with no random numbers."""

import numpy as np
from jaxtyping import Float

PRIMES = np.array([2, 3, 5, 7, 11, 13, 17, 19, 23])  # whose roots spread points evenly


def spread(
    fields: int, count: int, nearest: float, furthest: float
) -> Float[np.ndarray, "point field"]:
    """Points in evenly spread directions, whose distances from the origin span this range."""
    steps = np.arange(1, count + 1)[:, None] * np.sqrt(PRIMES[: fields + 1]) % 1
    directions = 2 * steps[:, :-1] - 1
    radii = nearest * (furthest / nearest) ** steps[:, -1]
    return directions * (radii / np.linalg.norm(directions, axis=1))[:, None]
