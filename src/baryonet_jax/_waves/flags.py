"""When not to trust a spectrum."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import wadler_lindig as wl
from jaxtyping import Array, ArrayLike, Int

from .._core.fields import check_choice, is_concrete
from .._core.statuses import RESULTS
from .._transition.result import Bubbles
from .source import Source

_STRONGEST, _SLOWEST, _LARGEST = 0.1, 0.3, 0.1
# A flag's position is its bit in stored results, so add to the end.
MESSAGES = {
    "strong": f"alpha is above {_STRONGEST}, beyond the simulations and linear sound waves.",
    "slow_wall": f"v_w is below {_SLOWEST}, where simulations find far weaker waves than these.",
    "large_bubbles": f"The bubbles are over {_LARGEST} Hubble lengths apart, so expansion matters.",
    "stalls": "The transition stalls at T_c, so its bubbles do not grow at one speed.",
    "runaway": (
        "Nothing stops the wall below the Jouguet speed, so it is taken to move at the speed of "
        "light. To try another speed, give the model a v_w."
    ),
    "hybrid": "The wall is a hybrid, for whose thin shell the sound shell model is unreliable.",
}


class WaveFlags(eqx.Module):
    """They are read like `Flags`. `Waves` says what each means."""

    packed_bits: Int[ArrayLike, "..."]

    def __getitem__(self, name: str) -> Any:
        check_choice("flag", name, MESSAGES)
        bits: Any = np.asarray(self.packed_bits) if is_concrete(self) else self.packed_bits
        return bits >> list(MESSAGES).index(name) & 1 == 1

    def any(self) -> Any:
        return self.packed_bits != 0

    @property
    def names(self) -> list[str]:
        return [name for name in MESSAGES if name in self]

    def __contains__(self, name: str) -> bool:
        return bool(np.any(self[name]))

    def __bool__(self) -> bool:
        return bool(self.names)

    def __pdoc__(self, **_: Any) -> wl.AbstractDoc:
        return wl.TextDoc((" ".join(self.names) or "none") if is_concrete(self) else "traced")


def flags_of(bubbles: Bubbles, source: Source, method: str) -> WaveFlags:
    flow = source.flow
    raised: dict[str, Array] = {
        "strong": bubbles.alpha > _STRONGEST,
        "slow_wall": flow.v_w < _SLOWEST,
        "large_bubbles": source.r > _LARGEST,
        "stalls": bubbles.stall > 0,
        "runaway": bubbles.result == RESULTS.runaway,
        "hybrid": (method == "sound_shell") & (jnp.maximum(flow.v_plus, flow.v_minus) < flow.v_w),
    }
    bits = sum(raised[name].astype(int) << i for i, name in enumerate(MESSAGES))
    return WaveFlags(jnp.where(source.result == RESULTS.successful, bits, 0))
