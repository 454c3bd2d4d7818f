"""Which species are solved together.

The two helicities of a massive fermion exchange particles at each momentum, so they form a group.
Every other species is a group by itself, and meets the rest only through its chemical potential.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from ..._plasma.collisions.basis import Basis
from ..networks.network import Network
from .resolution import Resolution


class Stack(NamedTuple):
    """Groups whose equations have one shape, so that one piece of program solves them all."""

    members: Int[np.ndarray, "group member"]  # their places in the network
    basis: Basis
    massive: bool


def stacks(network: Network, size: Resolution) -> list[Stack]:
    found: dict[tuple[int, Basis, bool], list[tuple[int, ...]]] = {}
    for a, (one, partner) in enumerate(zip(network.species, network.partners("spin"), strict=True)):
        massive = one.mass_squared is not None
        members = tuple(sorted({a, partner if massive else a}))
        basis = size.boson if network.bosons[a] else size.massive if massive else size.massless
        if basis.boson and not massive:  # its chi depends on the angle alone
            basis = basis._replace(counts=(1,) * len(basis.counts))
        if a == members[0]:
            found.setdefault((len(members), basis, massive), []).append(members)
    return [Stack(np.array(members), *key[1:]) for key, members in found.items()]
