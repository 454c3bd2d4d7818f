"""Public benchmark potentials, written from their equations in the way that a user might."""

import interpax
import jax
import jax.numpy as jnp
import numpy as np

import baryonet_jax as bj

# The example point of BSMPT's CP-violating two-doublet model.
BSMPT_POINT = {
    "lambda_1": 3.29771, "lambda_2": 0.274365, "lambda_3": 4.71019, "lambda_4": -2.23056,
    "re_lambda_5": -2.43487, "im_lambda_5": 0.124948, "re_m12_squared": 2706.86,
    "tan_beta": 4.64487,
}  # fmt: skip


def radiation(states, T):
    return -states * np.pi**2 / 90 * T**4


def on_shell(m2, today):
    """The Coleman-Weinberg term of one boson, with no slope and no curvature at m2 = today."""
    return (m2**2 * (jnp.log((m2 / today) ** 2 + 1e-30) / 2 - 1.5) + 2 * m2 * today) / (
        8 * np.pi
    ) ** 2


def neutral_vectors(g, g_prime, h):
    return jnp.outer(*[jnp.array([g, -g_prime])] * 2) * h**2 / 4


class OneField(bj.Potential):
    scalar_names = ("h",)

    def top_mass(self, fields):
        return 0.7 * fields[0] * jnp.exp(1e-6j * fields[0] ** 2)


class Conformal(OneField):
    """A classically conformal U(1), as in PhaseTracer's B-L model."""

    charge: float

    def V(self, fields, T):
        m2 = (2 * self.charge * fields[0]) ** 2
        vacuum = 3 * m2**2 / (64 * np.pi**2) * (jnp.log((fields[0] / 246) ** 2 + 1e-100) - 0.5)
        ring = ((m2 + (2 * self.charge * T) ** 2) ** 1.5 - m2**1.5) * T / (12 * np.pi)
        return vacuum + 3 * T**4 * bj.J_b(m2 / T**2) / (2 * np.pi**2) - ring + radiation(106, T)


class Cubic(OneField):
    def cube(self, h2):
        return h2**1.5

    def V(self, fields, T):
        h2 = fields[0] ** 2
        even = 0.4424835167 * (T**2 - 8547.8) * h2 + h2**2 / 32
        return even - T * self.cube(h2) / 16 + radiation(100, T)


class Yukawa(OneField):
    """The couplings of WallGo's Yukawa example. Its field is never zero."""

    def V(self, fields, T):
        thermal = T**2 / 24 * jnp.array([0, 0, 1.31 / 2, -0.54, 0])
        return jnp.polyval(jnp.array([1 / 240, -0.2, 0.5, 0, 0]) + thermal, fields[0]) + radiation(
            4.5, T
        )


def tabulated_sextic(**options):
    """Sextic(M=700), known only for h from 0 to 400 GeV and T from 60 to 120 GeV."""
    h, T = np.linspace(0, 400, 201), np.linspace(60, 120, 121)
    values = bj.Sextic(M=700).V(h[None, :, None], T)
    table = interpax.Interpolator2D(h, T, values - values[0], method="cubic2")

    class Tabulated(OneField):
        def V(self, fields, T):
            return table(jnp.abs(fields[0]), T) + radiation(106.75, T)

    return Tabulated(**options)


class InertDoublet(OneField):
    """WallGo's example, with m_A = m_H+ = 300 GeV and thermal masses inside J_b alone."""

    m_H: float

    def V(self, fields, T):
        v, g, g_prime, top, own = 246.22, 0.65, 0.35, 172.76 / 246.22, 125**2 / (2 * 246.22**2)
        l_4 = (self.m_H**2 - 300**2) / v**2
        l_3, h = 0.003 - 2 * l_4, fields[0]

        def masses(h):
            inert = (
                300**2
                + jnp.array([l_3 + 2 * l_4, l_3]) * (h**2 - v**2) / 2
                + jnp.array([l_4 * v**2, 0])
            )
            others = [own * (3 * h**2 - v**2), (g * h / 2) ** 2, (g**2 + g_prime**2) * h**2 / 4]
            return jnp.array([*inert, *others, (top * h) ** 2])

        m2, shared = masses(h), 2 * l_3 + l_4 + 0.75 * (3 * g**2 + g_prime**2)
        cold = own * (h**2 - v**2) ** 2 / 4 + np.array([1, 3, 1, 6, 3, -12]) @ on_shell(
            m2, masses(v)
        )
        first, second = T**2 / 12 * (shared + 6 * own + 6 * top**2), T**2 / 12 * (shared + 0.6)
        debye = 2 * T**2 * np.diag([g**2, g_prime**2])
        doublet = jnp.abs(jnp.array([m2[2], own * (h**2 - v**2)]) + first)
        longitudinal = [
            m2[3] + debye[0, 0],
            *bj.eigenvalues(neutral_vectors(g, g_prime, h) + debye),
        ]
        hot = jnp.array([*(m2[:2] + second), *doublet, *m2[3:5], *longitudinal])
        thermal = np.array([1, 3, 1, 3, 4, 2, 2, 1, 1]) @ bj.J_b(hot / T**2) + 12 * bj.J_f(
            m2[5] / T**2
        )
        return cold + T**4 * thermal / (2 * np.pi**2) + radiation(15 + 78 * 7 / 8, T)


class EffectiveSinglet(bj.Potential):
    """A singlet with no Z2 and a dimension-5 top coupling, from PB-316/Z_2breaking-PT-BAU."""

    scalar_names = ("h", "s")

    limit: float

    def field_limits(self):
        return [(-self.limit, self.limit)] * 2

    def top_mass(self, fields):
        return (
            fields[0]
            * (699.54121881792 + 1j * fields[1])
            / (np.sqrt(2) * np.hypot(699.54121881792, 178.26917758553))
        )

    def tree(self, fields):
        v, u, mu_hs, mu_3, angle = (
            246.2,
            -178.26917758553,
            48.911282433624,
            -143.09587942565,
            -0.054347382556301,
        )
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        (hh, hs), (_, ss) = turn * np.array([125.09, 118.09248411008]) ** 2 @ turn.T
        l_h, l_hs = hh / (2 * v**2), (hs / v - mu_hs) / u
        l_s = (ss + mu_3 * u + mu_hs * v**2 / (2 * u)) / (2 * u**2)
        h, s = fields
        portal = mu_hs * (s - u) + l_hs * (s**2 - u**2) / 2
        mu_s2 = l_s * u**2 - mu_3 * u
        singlet = (
            l_s * s**4 / 4 - mu_3 * s**3 / 3 - (mu_s2 + v**2 * (mu_hs / u + l_hs) / 2) * s**2 / 2
        )
        return l_h * (h**2 - v**2) ** 2 / 4 + portal * h**2 / 2 + singlet, (l_h, l_s, l_hs)

    def V(self, fields, T):
        (tree, (l_h, l_s, l_hs)), h = self.tree(fields), fields[0]
        g, g_prime = np.sqrt(4 * np.pi / 137 / np.array([0.223, 0.777]))
        y2 = 2 * abs(self.top_mass([1.0, 0.0])) ** 2
        c_h = (3 * g**2 + g_prime**2) / 16 + l_h / 2 + y2 / 4 + l_hs / 24
        mixing = jax.hessian(lambda x: self.tree(x)[0])(fields) + T**2 * np.diag(
            [c_h, l_hs / 6 + l_s / 4]
        )
        debye = 11 / 6 * T**2 * np.diag([g**2, g_prime**2])
        vectors = np.array([g**2, g**2 + g_prime**2]) / 4
        heavier = bj.eigenvalues(neutral_vectors(g, g_prime, h) + debye)[1]
        bosons = jnp.array(
            [*bj.eigenvalues(mixing), *(vectors * h**2), vectors[0] * h**2 + debye[0, 0], heavier]
        )
        today = np.array([118.09248411008**2, 125.09**2, *np.tile(vectors * 246.2**2, 2)])
        mass, states = self.top_mass(fields), np.array([1, 1, 4, 2, 2, 1])
        top = mass.real**2 + mass.imag**2
        cold = tree + states @ on_shell(bosons, today) - 12 * on_shell(top, 246.2**2 / 2)
        thermal = states @ bj.J_b(bosons / T**2) + 12 * bj.J_f(top / T**2)
        return cold + T**4 * thermal / (2 * np.pi**2) + radiation(86.25, T)


# TransitionSolver's real-singlet benchmarks: the coefficients of h^2 s, s^3, h^2 s^2, h^4 and s^4,
# and those of h^2 and s^2 in the potential and then in the loops.
REAL_SINGLETS = {
    1: [-725.3805920400514, -114.20305903853114, 0.4516261190913656, 0.058281281662798376,
        0.08498960515918183, 278002.0068332878, 40495.53405540935,
        279137.2362500697, 40810.960318316844],
    9: [-629.9125406135615, -90.96911651393215, 0.436466023168483, 0.043518200636779546,
        0.06643559175204698, 219837.0994890102, 34300.96716931184,
        220342.79060253908, 34424.31552983224],
    10: [-629.9125406135615, -90.96911651393215, 0.43407791845493116, 0.045342951156099924,
         0.0661978016687609, 220655.43958251382, 34670.54354750776,
        221165.52029856248, 34783.92689331902],
}  # fmt: skip


class RealSinglet(bj.Potential):
    """It has several phases with h = 0. Its thermal masses fade for heavy states."""

    couplings: np.ndarray
    hint: float

    def vacua(self):
        return [250.0, 660.0], [0.0, self.hint]

    def top_mass(self, fields):
        return 0.65 * fields[0] * (1 + 2e-4j * fields[1])

    def V(self, fields, T):
        (h, s), (k_1, k_3, k_2, l_h, l_s, mu_h, mu_s, loop_h, loop_s) = fields, self.couplings
        m_W, m_Z = 80.379, 91.1876
        g2 = 4 * np.pi / 137.036 / (1 - (m_W / m_Z) ** 2)
        vectors = g2 / 4 * np.array([1, (m_Z / m_W) ** 2])
        gp2, fermions = 4 * vectors[1] - g2, g2 / 4 * (np.array([162.5, 4.18]) / m_W) ** 2

        def scalars(h2):
            hh = 2 * (loop_h + 6 * l_h * h2 + k_1 * s + k_2 * s**2)
            return hh, 2 * (loop_s + 6 * l_s * s**2 + k_2 * h2 + 3 * k_3 * s), 2 * k_1 + 4 * k_2 * s

        def vacuum_loops(h2):
            hh, ss, hs = scalars(h2)
            pair = (hh + ss) / 2 + np.array([-1, 1]) * jnp.sqrt(
                (hh - ss) ** 2 / 4 + hs**2 * h2 + 1e-4
            )
            m2 = jnp.array([*pair, *(vectors * h2), fermions[0] * h2])
            logs = jnp.log((m2 / m_Z**2) ** 2 + 1e-12) / 2 - np.array([9, 9, 5, 5, 9]) / 6
            return np.array([1, 1, 6, 3, -12]) @ (m2**2 * logs) / (8 * np.pi) ** 2

        def faded(m2):
            return T**2 * jnp.exp(-jnp.abs(m2) / T**2)

        (hh, ss, hs), (W, Z) = scalars(h**2), vectors * h**2
        goldstone = hh - 8 * l_h * h**2 + 2 * jax.grad(vacuum_loops)(h**2)
        c_h = (3 * g2 + gp2) / 16 + fermions[0] / 2 + 2 * l_h + k_2 / 6
        thermal = [c_h * faded(hh), (2 * k_2 / 3 + l_s) * faded(ss)]
        tree = (mu_h + l_h * h**2 + k_1 * s + k_2 * s**2) * h**2 + (
            mu_s + k_3 * s + l_s * s**2
        ) * s**2
        return tree + bj.one_loop(
            T,
            scale=m_Z,
            scalars=[
                ([[hh, hs * h], [hs * h, ss]], 1, thermal),
                (goldstone, 3, c_h * faded(goldstone)),
            ],
            vectors=[
                (W, 6, 11 / 6 * g2 * faded(W)),
                (neutral_vectors(g2**0.5, gp2**0.5, h), 3, 11 / 6 * faded(Z) * np.array([g2, gp2])),
            ],
            fermions=[(fermions * h**2, 12)],
            massless_bosons=22.25 + 49 - 2,
            resummation="parwani",
        )


class ToyDoublets(bj.Potential):
    """BSMPT's quartic couplings with toy thermal terms, in the gauge that `turn` names.

    It keeps cos(turn) Phi_1 + sin(turn) Phi_2 real. Its top's mass is wrong if `conjugate` is 0.
    """

    scalar_names = ("h_2", "h_1", "odd")

    turn: float
    conjugate: float = 1.0

    def doublets(self, fields):
        return fields[1::-1] + 1j * fields[2] * jnp.array([-jnp.sin(self.turn), jnp.cos(self.turn)])

    def top_mass(self, fields):
        second = ToyDoublets.doublets(self, fields)[1]
        return 0.7167 * jnp.where(self.conjugate == 1, jnp.conj(second), second)

    def V(self, fields, T):
        neutral = ToyDoublets.doublets(self, fields)
        squares = neutral.real**2 + neutral.imag**2
        model = bj.TwoHiggsDoublet(**BSMPT_POINT)
        tree = model.tree(jnp.stack([0 * neutral, neutral], axis=1) / np.sqrt(2), ())
        thermal = T**2 * (squares[0] + 0.6 * squares[1]) / 2 - 0.07 * T * sum(squares) ** 1.5
        return tree + thermal + radiation(110.75, T)


# The one-loop singlet of WallGo's paper (arXiv:2411.04970), with m_s = 120 GeV and lambda_s = 1.
WALLGO_POINT = {"lambda_hs": 0.9, "loops": True, "v": 246, "m_t": 173, "T_n": 100}
WALLGO_POINT |= {"g": 2 * 80.379 / 246, "g_prime": 2 * (91.1876**2 - 80.379**2) ** 0.5 / 246}


class NoZ2(bj.Potential):
    """The real singlet of Chen, Kozaczuk and Lewis (arXiv:1704.05844), with thermal masses.

    The singlet is 0 today, and has a dimension-5 coupling to the top.
    """

    scalar_names = ("h", "s")

    m_2: float = 170.0
    sin_theta: float = 0.008
    a_2: float = 1.25
    b_3: float = -30.0
    b_4: float = 1.0
    Lambda: float = -600.0
    states: float = 107.75

    def V(self, fields, T):
        (h, s), v, split = fields, 246.22, self.m_2**2 - 125**2
        hh, ss = 125**2 + split * self.sin_theta**2, self.m_2**2 - split * self.sin_theta**2
        a_1 = -2 * split * self.sin_theta * jnp.sqrt(1 - self.sin_theta**2) / v
        own, shift = hh / (2 * v**2), h**2 - v**2
        singlet = s**2 * (ss / 2 + s * (self.b_3 / 3 + s * self.b_4 / 4))
        tree = shift * (own * shift + s * (a_1 + self.a_2 * s)) / 4 + singlet
        c_h = (3 * self.g**2 + 0.36**2) / 16 + ((172.5 / v) ** 2 + own) / 2 + self.a_2 / 24
        thermal = c_h * h**2 + (self.a_2 / 6 + self.b_4 / 4) * s**2 + (a_1 + self.b_3) * s / 6
        return tree + thermal * T**2 / 2 + radiation(self.states, T)

    def phased(self, mass, fields):
        return mass / 246.22 * fields[0] * (1 + 1j * fields[1] / self.Lambda)

    def top_mass(self, fields):
        return self.phased(172.5, fields)
