"""The XSM wall solved with SciPy's `solve_bvp`, as the BARYONET paper does.

It shares only the kernels with the package, so the tests also use it as a second method. To be a
fair rival it is vectorised, has an analytic Jacobian, evaluates the coefficients once per mesh,
and uses decaying boundary conditions at a few wall widths where the paper has a huge box.
"""

import math

import numpy as np
from scipy import integrate, interpolate, linalg, special

import baryonet_jax as bj

KAPPA = math.pi**2 / special.zeta(3) / np.array([9, 9, 9, 12])


class Baseline:
    """KV24 for a wall with massless bottom and Higgs. Building it loads the kernel tables."""

    def __init__(self, wall, rates, moments, basis="spin", sphaleron_moments=1, closure="drift"):
        self.v, self.L, self.xi, self.y_t, self.s = (
            float(x) for x in (wall.v_w, wall.L_w, wall.xi, wall.y_t, wall.s_over_Lambda)
        )
        self.rates = {name: float(value) for name, value in vars(rates).items() if name != "g_star"}
        self.n, self.sphaleron_moments, self.closure = moments, sphaleron_moments, closure
        self.gamma = 1 / math.sqrt(1 - self.v**2)
        x = np.geomspace(1e-7, 1.5 * self.y_t * self.xi, 600)
        rows = {
            "D": moments + 1,
            "K": moments,
            "Q": moments,
            f"Q8_{basis}": moments,
            f"Q9_{basis}": moments,
        }
        self.splits = np.cumsum(list(rows.values()))

        def table(x, statistics):
            columns = [
                np.asarray(bj.kernel(name, x, self.v, statistics=statistics))[:, :count]
                for name, count in rows.items()
            ]
            return np.column_stack([*columns, bj.kernel("Rbar", x, self.v, statistics=statistics)])

        self.fermion = interpolate.CubicSpline(np.log(x), table(x, "fermion"))
        self.boson = table(x, "boson")[0]

    def _wall(self, z):
        """h, m^2, (m^2)', m^2 theta' and (m^2 theta')', differentiated by hand."""
        k = special.expit(-2 * z / self.L)
        dk = -2 * k * (1 - k) / self.L
        s, ds, dds = self.s * (1 - k), -self.s * dk, self.s * dk * 2 * (1 - 2 * k) / self.L
        scale = (self.y_t * self.xi) ** 2
        dm2 = scale * (2 * k * dk * (1 + s**2) + 2 * k**2 * s * ds)
        return (
            self.xi * k,
            scale * k**2 * (1 + s**2),
            dm2,
            scale * k**2 * ds,
            scale * (2 * k * dk * ds + k**2 * dds),
        )

    def _system(self, z):
        """A, the matrix on the right, the source, and the weights of mu_BL."""
        r, n = self.rates, self.n
        h, m2, dm2, flow, dflow = self._wall(z)
        top = self.fermion(np.log(np.maximum(m2, 1e-14)) / 2)
        light = self.fermion(np.log(1e-7))
        kernels = np.stack(np.broadcast_arrays(top, light, top, self.boson), axis=1)
        D, K, Q, Q8, Q9, Rbar = np.split(kernels, self.splits, axis=-1)
        total = D[..., 2] / D[..., 0] / np.array([r["D_qL"], r["D_qL"], r["D_qR"], r["D_h"]])

        Y_t, Y_b, flip, W, H = np.array(
            [[1, 0, -1, 1], [0, 1, -1, 1], [1, 0, -1, 0], [1, -1, 0, 0], [0, 0, 0, 1]]
        )
        y, m, w = r["yukawa"], 2 * r["helicity_flip"] * m2[:, None], total[:, 3:]
        damping = r["higgs"] * (0.65 * h[:, None] / 2) ** 2
        rows = (
            y * Y_t + m * flip + w * W,
            y * Y_b - w * W,
            -y * (Y_t + Y_b) - m * flip,
            1.5 * y * (Y_t + Y_b) + damping * H,
        )
        C = KAPPA[:, None] * np.stack(rows, axis=1)
        D_t, D_b, zero = D[:, 0, 0], D[:, 1, 0], np.zeros(z.size)
        mu_ss = np.stack([1 + 9 * D_t, 1 + 9 * D_b, 9 * D_t - 1, zero], axis=1)

        A, right = np.zeros((2, z.size, 4, n, 4, n))
        source, l = np.zeros((z.size, 4, n)), np.arange(n)
        for a, (charge, helicity) in enumerate([(1, -1), (1, 0), (-1, 1), (0, 0)]):
            slope = dm2[:, None] * abs(helicity)
            A[:, a, :, a, 0] = -D[:, a, 1:]
            A[:, a, l[:-1], a, l[1:]] = 1
            A[:, a, -1, a, -1] = {"drift": -self.v, "variance": 0}.get(self.closure, self.closure)
            sphalerons = (
                (l < self.sphaleron_moments)[:, None]
                * charge
                * r["strong_sphaleron"]
                * mu_ss[:, None]
            )
            right[:, a, :, :, 0] = -K[:, a, :, None] * (C[:, a, None] + sphalerons)
            right[:, a, :, a, 0] -= slope * self.v * self.gamma * Q[:, a]
            right[:, a, l[1:], a, l[1:]] = (
                -KAPPA[a] * total[:, a, None] - slope * l[1:] * Rbar[:, a]
            )
            source[:, a] = (
                -self.v
                * self.gamma
                * helicity
                * (dflow[:, None] * Q8[:, a] - flow[:, None] * slope * Q9[:, a])
            )
        weights = np.stack([0.5 + 2 * D_t, 0.5 + 2 * D_b, 2 * D_t, zero], axis=1)
        shape = (z.size, 4 * n, 4 * n)
        return A.reshape(shape), right.reshape(shape), source.reshape(z.size, -1, 1), weights

    def _variance_rows(self, w):
        """The gradient of u_N, placed in the last row of each species' block of A."""
        n, u = self.n, w.T.reshape(-1, 4, self.n)
        rows = np.zeros((len(u), 4, n, 4, n))
        for a in range(4):
            for k in range(1, n):
                rows[:, a, -1, a, k] -= math.comb(n, k) * (-u[:, a, 1]) ** (n - k)
                rows[:, a, -1, a, 1] += (
                    math.comb(n, k) * (n - k) * (-u[:, a, 1]) ** (n - k - 1) * u[:, a, k]
                )
        return rows.reshape(len(u), 4 * n, 4 * n)

    def eta_B(self, tol):
        unit, cache = 1e-3 * self.v * abs(self.s), {}  # solve_bvp's tolerance is absolute below 1

        def coefficients(z, w):
            key = z.tobytes()
            if key not in cache:
                A, right, source, _ = self._system(z)
                both = np.concatenate([right, source / unit], axis=-1)
                cache[key] = A, both, np.linalg.solve(A, both)
            A, both, linear = cache[key]
            return (
                np.linalg.solve(A + self._variance_rows(unit * w), both)
                if self.closure == "variance"
                else linear
            )

        def slope(z, w):
            both = coefficients(z, w)
            return np.einsum("zij,jz->iz", both[..., :-1], w) + both[..., -1].T

        A, right, _, weights = self._system(self.L * np.array([-40.0, 40.0]))
        far = np.linalg.solve(A, right)
        _, left_basis, allowed = linalg.schur(
            far[0], sort=lambda re, im: re > -1e-4 * self.v / self.n
        )
        triangle, right_basis, decaying = linalg.schur(
            far[1], sort=lambda re, im: re < -1e-4 * self.v / self.n
        )
        conditions = left_basis[:, allowed:].T, right_basis[:, decaying:].T
        mesh = self.L * np.sinh(np.linspace(-2.8, 4.0 if self.closure == "variance" else 2.5, 30))
        solution = integrate.solve_bvp(
            slope,
            lambda a, b: np.concatenate([conditions[0] @ a, conditions[1] @ b]),
            mesh,
            np.zeros((4 * self.n, mesh.size)),
            fun_jac=lambda z, w: np.moveaxis(coefficients(z, w)[..., :-1], 0, -1),
            tol=tol,
            max_nodes=20_000,
        )
        if not solution.success:
            return math.nan
        modes = right_basis[:, :decaying]
        return unit * self._integrate(solution, modes, triangle[:decaying, :decaying], weights[1])

    def _integrate(self, solution, modes, decay, far_weights):
        r = self.rates
        kink = self.L / 2 * math.log(37 * self.xi / math.log(1.7 / r["weak_sphaleron"]) - 1)
        loss, exposure, total = 45 / (4 * self.v * self.gamma), 0.0, 0.0
        for z in (
            np.linspace(kink - 1.5 * self.L, kink, 241),
            np.linspace(kink, solution.x[-1], 1601 if self.closure == "variance" else 161),
        ):
            h, m2 = self._wall(z)[:2]
            rate = np.minimum(r["weak_sphaleron"], 1.7 * np.exp(-37 * h))
            inner = exposure + integrate.cumulative_simpson(rate, x=z, initial=0)
            D_t = self.fermion(np.log(np.maximum(m2, 1e-14)) / 2)[:, 0]
            t_L, b_L, t_R, _ = solution.sol(z)[:: self.n]
            mu_BL = (0.5 + 2 * D_t) * t_L + far_weights[1] * b_L + 2 * D_t * t_R
            total, exposure = (
                total + integrate.simpson(rate * mu_BL * np.exp(-loss * inner), x=z),
                inner[-1],
            )
        tail = modes @ np.linalg.solve(
            loss * rate[-1] * np.eye(len(decay)) - decay, modes.T @ solution.y[:, -1]
        )
        total += rate[-1] * math.exp(-loss * exposure) * far_weights @ tail[:: self.n]
        return -405 / (4 * math.pi**2 * self.v * self.gamma * 106.75) * total
