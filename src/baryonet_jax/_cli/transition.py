"""A model's transition, for a person or for a script."""

import dataclasses
from typing import Any

import numpy as np

from .._core.statuses import status_name
from .._transition.result import Transition

# Each printed line: its title, the attributes that it shows, and their unit.
_ROWS = (
    ("T_c", ("T_c",), "GeV"),
    ("T_n", ("T_n",), "GeV"),
    ("T_p to T_f", ("T_p", "T_f"), "GeV"),
    ("fields at {}", ("symmetric", "broken"), "GeV"),
    ("alpha", ("alpha",), ""),
    ("beta/H", ("beta_over_H",), ""),
    ("v_J", ("v_J",), ""),
    ("v_w", ("v_w",), ""),
    ("v_+ to v_-", ("v_plus", "v_minus"), ""),
    ("T_+ to T_-", ("T_plus", "T_minus"), "GeV"),
    ("widths", ("widths",), "/GeV"),
    ("offsets", ("offsets",), ""),
    ("T_reheat", ("T_reheat",), "GeV"),
    ("h/T there", ("h_over_T",), ""),
    ("dilution", ("dilution",), ""),
    ("washout W", ("washout",), ""),
    ("top's delta f/f", ("departure",), ""),
)


def as_dictionary(transition: Transition) -> dict[str, Any]:
    """The transition's numbers and its status, for JSON."""
    public = (field.name for field in dataclasses.fields(transition) if field.repr)
    names = [name for name in public if name != "result"] + ["departure", "nonlinearity"]
    numbers = {name: np.asarray(getattr(transition, name)).tolist() for name in names}
    steps = [
        {key: np.asarray(value).tolist() for key, value in step._asdict().items()}
        for step in transition.steps
    ]
    return numbers | {"steps": steps, "status": status_name(transition.result)}


def _text(value: np.ndarray) -> str:
    numbers = ", ".join(f"{number:.6g}" for number in value.ravel())
    return f"({numbers})" if value.ndim else numbers


def as_lines(transition: Transition, v_w_error: float) -> list[str]:
    """A line for each quantity, leaving out those that a failed transition did not reach."""
    lines = [f"{'step':<17}{step}" for step in transition.steps]
    when = "T_p" if transition.T_star == transition.T_p else "T_n"
    for title, names, unit in _ROWS:
        title = title.format(when)
        values = [np.asarray(getattr(transition, name)) for name in names]
        if np.isfinite(values).all():
            lines.append(f"{title:<17}{' to '.join(map(_text, values))} {unit}".rstrip())
            lines += [f"{'its error':<17}{v_w_error:.1e}"] * (title == "v_w" and v_w_error > 0)
    return lines
