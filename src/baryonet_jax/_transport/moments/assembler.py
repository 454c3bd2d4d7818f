"""The one assembler: from a moment framework to w' = M(z) w + j(z).

Species a has w = (mu, u_1, ..., u_(N-1)) and, for l = 0 ... N-1, the equations

    -D_(l+1) mu' + u_(l+1)' + (m^2)' (v gamma Q_(l+1) mu + l Rbar u_l)
        = S_(l+1) - K_l kappa C_a - [l < sphaleron_moments] K_l c_a Gamma_ss mu_ss
          - kappa Gamma_tot u_l

with u_0 = 0 and the closure u_N' = R u_(N-1)'. A prime is d/dz, and v is the wall's v_w.

    mu, u_l              the chemical potential, and the velocity moments
    D, K, Q, Rbar        thermal kernels: functions of the species' mass m(z) and of v
    S                    the CP-violating source (`Network.sources`)
    C_a                  the reactions that change the species' number (`Network.collisions`)
    c_a Gamma_ss mu_ss   the strong sphalerons (`Network.sphalerons`)
    Gamma_tot            the rate of elastic scattering (`Network.total_rate`)
    kappa                the framework's `rate_weight`

Source: docs/conventions.md, "Moment equations", after Barni, arXiv:2510.21915, and Kainulainen and
Venkatesan, arXiv:2407.13639.
"""

import math
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._core.fields import Scalar
from ..._jax.contraction import contract
from ..._plasma.kernels.boost import lorentz_factor
from ..._plasma.kernels.tables import interpolate
from ..networks.frameworks import MomentFramework, closure_name
from ..networks.gradients import Gradients
from ..networks.network import Network
from .fluids import Fluids
from .problem import Coefficients

# A mode counts as decaying if its rate exceeds this share of v/(D N^2), for the largest diffusion
# constant D and N moments. The slowest true decay is diffusion against the drift, at about v/D.
_DECAY_MARGIN = 0.2


class Assembly(eqx.Module):
    """The equations at some z, with what else the solution needs from the same kernels."""

    # M and j. Their `extra` is dw'/du_N', the response to a change of the closure. It diverges
    # where the left side cannot be solved for w'.
    equations: Coefficients
    sources: Float[Array, "species l z"]  # S_1 ... S_N
    mu_BL_weights: Float[Array, "fluid z"]  # the weight of each chemical potential in mu_BL


class Assembler(eqx.Module):
    """A framework's equations along one wall. Call it with z for M and j there."""

    network: Network
    framework: MomentFramework

    @property
    def gamma(self) -> Scalar:
        """The Lorentz factor. A framework for small velocities, such as FH06, sets it to 1."""
        v = self.network.wall.v_w
        return jnp.ones(()) if self.framework.small_velocity else lorentz_factor(v)

    @property
    def fluids(self) -> Fluids:
        return Fluids.of(self.framework, self.network.names)

    @property
    def slowest_decay(self) -> Scalar:
        """A rate below that of any decaying mode, and well above the rounding error of zero."""
        drift = self.network.wall.v_w / jnp.max(self.network.diffusion)
        return _DECAY_MARGIN * drift / self.framework.moments**2

    def _kernels(self, m2: Float[Array, "species z"]) -> list[Float[Array, "l species z"]]:
        """D, K, Q, Q8, Q9 and Rbar. Row l holds order l of D and K, and order l + 1 of each Q.

        For small velocities they are taken at v = 0, with D_1 = -v D_0 and
        Rbar = v (Qe_1 - Qe_3)/K_0 (docs/conventions.md, "Moment equations").
        """
        framework, v = self.framework, self.network.wall.v_w
        n, basis = framework.moments, framework.basis
        rows = {"D": n + 1, "K": n, "Q": n, f"Q8_{basis}": n, f"Q9_{basis}": n}
        if framework.small_velocity:
            # At v = 0 the tables give D_1 = K_1 = Q_2 = S_1 = 0. Put back the terms linear in v.
            kernels = interpolate(rows | {"Qe": 3}, self.network.bosons, jnp.zeros(()), m2)
            kernels["D"] = kernels["D"].at[1].set(-v * kernels["D"][0])
            kernels["Rbar"] = v * (kernels["Qe"][:1] - kernels["Qe"][2:]) / kernels["K"][:1]
        else:
            kernels = interpolate(rows | {"Rbar": 1}, self.network.bosons, v, m2)
        if framework.unit_K0:
            kernels["K"] = -kernels["K"] / kernels["K"][:1]
        return [kernels[name] for name in (*rows, "Rbar")]

    def _left_inverse(self, D: Float[Array, "l species z"]) -> Float[Array, "i l species z"]:
        """The matrix that solves -D_(l+1) mu' + u_(l+1)' = b_l for w', given u_N' = R u_(N-1)'.

        mu' = (R b_(N-2) - b_(N-1))/(D_N - R D_(N-1))        u_l' = b_(l-1) + D_l mu'
        """
        named: dict[str, Any] = {"drift": -self.network.wall.v_w, "variance": 0.0}
        R = named.get(closure_name(self.framework), self.framework.closure)
        unit = np.eye(self.framework.moments)[..., None, None]
        d_mu = (R * unit[-2] - unit[-1]) / (D[-1] - R * D[-2])
        return jnp.concatenate([d_mu[None], unit[:-1] + D[1:-1, None] * d_mu])

    def __call__(
        self,
        z: Float[Array, " z"],
        gradients: Gradients | None = None,
        weak_rate: Array | None = None,
    ) -> Assembly:
        """The equations at `z`.

        `gradients` are the masses, the CP phases and their derivatives there, if they are known
        already. `weak_rate` may replace Gamma_ws, as in `Network.collisions`.
        """
        network, framework = self.network, self.framework
        at = gradients or network.all_gradients(z)
        D, K, Q, Q8, Q9, Rbar = self._kernels(at.m2)
        v_gamma, l = network.wall.v_w * self.gamma, np.arange(framework.moments)[:, None, None]
        total_rate = network.total_rate(D[0], D[2])

        # With every term but the derivatives on the right, equation l of species a reads
        #     -D_(l+1) mu' + u_(l+1)' = S_(l+1) - sum_b coupling_(l a b) mu_b - damping_l u_l
        S = network.sources(v_gamma, at, Q8, Q9)
        damping = network.kappa[:, None] * total_rate + l * at.dm2 * Rbar
        force = v_gamma * at.dm2 * Q
        collisions = network.collisions(z, total_rate, K[0], weak_rate)
        sphalerons = network.sphalerons(D[0])
        coupling = (
            contract("laz,abz->labz", K, collisions)
            + contract("laz,abz->labz", K * (l < framework.sphaleron_moments), sphalerons)
            + contract("laz,ab->labz", force, np.eye(len(at.m2)))
        )

        # Solve for w'.
        inverse = self._left_inverse(self.fluids.shared(D))
        equations = Coefficients(
            lead=-contract("ilaz,labz->aibz", inverse, coupling),
            rest=-contract("ilaz,laz->ailz", inverse[:, 1:], damping[1:]),
            source=contract("ilaz,laz->aiz", inverse, S),
            extra=-inverse[:, -1].swapaxes(0, 1),
        )
        weights = network.mu_BL_weights(D[0])
        return Assembly(self.fluids.merge(equations), S.swapaxes(0, 1), self.fluids.total(weights))


def variance_term(
    closure_response: Float[Array, " l"], w: Float[Array, " l"], linear: Float[Array, " l"]
) -> Float[Array, " l"]:
    """What the variance closure adds to one fluid's w', given `linear`, its value at R = 0.

    The closure (docs/conventions.md, "Moment equations") is

        u_N = -sum_(k=1...N-1) C(N, k) (-u_1)^(N-k) u_k

    So u_N' = gradient . w', while w' = linear + closure_response u_N'. Solving the two gives

        u_N' = gradient . linear/(1 - gradient . closure_response)
    """
    n = w.size
    binomials = np.array([math.comb(n, k) for k in range(1, n)], dtype=float)

    def u_N(w: Float[Array, " l"]) -> Scalar:
        return w[1] * jnp.polyval(binomials * w[1:], -w[1], unroll=1)

    gradient = jax.grad(u_N)(w)
    return closure_response * (gradient @ linear) / (1 - gradient @ closure_response)
