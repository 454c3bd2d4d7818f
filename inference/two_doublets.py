"""The largest eta_B of the two-doublet model, among points that pass every cut.

    python inference/two_doublets.py 1 2

The arguments are Yukawa types. The ascents hold the wall's speed fixed and take a coarse
`Boltzmann`, which is far quicker. Their ends are then solved with the default settings.
"""

import sys
import time
import warnings

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import minimize

import baryonet_jax as bj

DRAWS, SCREENED, STARTS, STEPS = 20_000, 96, 6, 12
# Each coupling, with the change that counts as a step of 1.
SCALES = {
    "lambda_1": 1.0, "lambda_2": 0.5, "lambda_3": 1.0, "lambda_4": 1.0, "re_lambda_5": 1.0,
    "im_lambda_5": 0.1, "re_m12_squared": 1e4, "tan_beta": 1.0,
}  # fmt: skip
UNIT, PHASE = np.array([*SCALES.values()]), list(SCALES).index("im_lambda_5")
SPEED, QUICK = 0.4, bj.Boltzmann(network="standard_model", resolution=0.5)
INSIDE = 0.995  # of each limit, so that rounded couplings still pass


def model_at(x, kind, v_w=SPEED):
    return bj.TwoHiggsDoublet(**dict(zip(SCALES, x * UNIT, strict=True)), yukawa_type=kind, v_w=v_w)


@jax.jit
def room(x, kind):
    """For each limit, a number that is positive within it."""
    ratios = bj.constraints(model_at(x, kind)).ratios
    return jnp.nan_to_num(INSIDE - jnp.array([*ratios.values()]), nan=-1.0)


room_slopes = jax.jit(jax.jacfwd(room))


def draw(rng, kind):
    """Points that pass, from masses of which the Higgs field makes much, as a barrier needs."""
    tan_beta, m_A = np.exp(rng.uniform(0, np.log(15), DRAWS)), rng.uniform(150, 750, DRAWS)
    m_H = rng.uniform(130, 750, DRAWS)
    m_charged = np.where(rng.random(DRAWS) < 0.5, m_A, m_H) + rng.normal(0, 25, DRAWS)
    soft = m_H**2 * (1 - rng.uniform(-0.3, 4, DRAWS) / (1 + tan_beta**2))
    beta = np.arctan(tan_beta)
    alpha, phase = beta + rng.normal(0, 0.02, DRAWS), 10 ** rng.uniform(-3, -0.5, DRAWS)

    def at(m_H, m_A, m_charged, tan_beta, re_m12_squared, alpha_1, phase):
        even = bj.TwoHiggsDoublet.from_masses(
            m_1=125.1, m_2=m_H, m_3=m_A, m_charged=m_charged, alpha_1=alpha_1, alpha_2=0.0,
            alpha_3=0.0, tan_beta=tan_beta, re_m12_squared=re_m12_squared,
        )  # fmt: skip
        x = jnp.array([getattr(even, name) for name in SCALES]).at[PHASE].set(phase) / UNIT
        cuts = bj.constraints(model_at(x, kind))
        return x, (cuts.worst_ratio < INSIDE) & (cuts.higgs.kappa_lambda > 1.25)

    given = m_H, m_A, m_charged, tan_beta, soft * np.sin(2 * beta) / 2, alpha, phase
    x, kept = jax.lax.map(lambda row: at(*row), given, batch_size=1000)
    return np.asarray(x)[np.asarray(kept)]


def size(model, framework=QUICK):
    """|eta_B|/eta_obs, or 0. The other sign of Im lambda_5 turns eta_B round, and no cut."""
    return np.nan_to_num(abs(float(bj.evaluate(model, framework).eta_B))) / bj.ETA_OBS


def best_within(x, slopes, radius, kind):
    """The cuts are cheap, so they are kept exactly. eta_B is the phase times an exponential."""
    rest = slopes - np.eye(x.size)[PHASE] / x[PHASE]
    bounds = np.column_stack([x - radius, x + radius])
    bounds[PHASE], bounds[-1, 0] = (
        (x[PHASE] / 2, x[PHASE] * (1 + 6 * radius)),
        max(x[-1] - radius, 0.5),
    )
    limits = {"type": "ineq", "fun": room, "jac": room_slopes, "args": (kind,)}
    found = minimize(
        lambda y: (-np.log(y[PHASE]) - rest @ y, -rest - np.eye(x.size)[PHASE] / y[PHASE]),
        x, jac=True, method="SLSQP", bounds=bounds, constraints=limits,
    )  # fmt: skip
    return found.x if np.min(room(found.x, kind)) > -1e-3 else None


def ascend(x, best, kind):
    """Steps along the gradient, within a radius that grows as long as they succeed."""
    path, radius, slopes = [x], 0.3, None
    for _ in range(STEPS):
        if slopes is None:
            value, gradient = jax.value_and_grad(bj.eta_B)(model_at(x, kind), QUICK)
            slopes = UNIT * np.array([getattr(gradient, name) for name in SCALES]) / float(value)
        trial = best_within(x, slopes, radius, kind)
        if trial is not None and (new := size(model_at(trial, kind))) > best:
            x, best, slopes, radius = trial, new, None, min(1.5 * radius, 1.0)
            path.append(x)
        else:
            radius /= 2.5
    return best, path


def with_friction(path, kind):
    """The last point of an ascent whose wall does not run away."""
    for x in reversed(path):
        if (found := size(model_at(x, kind, None), bj.Scattering())) > 0:
            print(f"type {kind:g}: {found:.3g} eta_obs at {(x * UNIT).round(6).tolist()}")
            return found, x
    return 0.0, path[-1]


def ascents(kind):
    passing = draw(np.random.default_rng(0), kind)
    sizes = np.array([size(model_at(x, kind)) for x in passing[:SCREENED]])
    print(f"type {kind:g}: {len(passing)} pass; {np.sum(sizes > 0)} of {sizes.size} have an eta_B")
    paths = []
    for index in np.argsort(-sizes)[: min(STARTS, np.sum(sizes > 0))]:
        best, path = ascend(passing[index], sizes[index], kind)
        print(f"  from {sizes[index]:.3g} to {best:.3g} eta_obs in {len(path) - 1} steps")
        paths.append(path)
    return paths


def best_of(paths, kind):
    found, x = max((with_friction(path, kind) for path in paths), key=lambda end: end[0])
    return found, model_at(x, kind, None)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bj.ValidityWarning)  # the best point's flags are printed
    sys.stdout.reconfigure(line_buffering=True)
    start = time.perf_counter()
    paths = {kind: ascents(kind) for kind in map(float, sys.argv[1:] or ("1", "2"))}
    jax.clear_caches()  # frees the memory of the gradient's programs
    ends = [best_of(own, kind) for kind, own in paths.items() if own]
    print(f"The search took {(time.perf_counter() - start) / 60:.0f} minutes.")
    for _, model in ends:
        print(bj.constraints(model), bj.transition(model), bj.evaluate(model), sep="\n")
    if ends:
        print(bj.uncertainty(max(ends, key=lambda end: end[0])[1]))
