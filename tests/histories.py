"""A model's history without its wall, which compiles in half the time."""

from baryonet_jax._jax.compile import compiled
from baryonet_jax._transition.history import find_history
from baryonet_jax._transition.phases.landscape import survey
from baryonet_jax._transition.verdict import passed, starts_well


@compiled(once=True)
def history_of(model):
    surface, landscape = survey(model)
    return surface, find_history(surface, landscape, passed(starts_well(surface, landscape)))


def temperatures(model):
    """T_c and T_n of the step that turns the Higgs field on."""
    step = history_of(model)[1].step
    return step.critical.T, step.bounce.T
