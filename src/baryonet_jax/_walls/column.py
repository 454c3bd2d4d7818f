"""A table's column, which is both its array of rows and the profile that is fitted to them."""

import operator
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import wadler_lindig
from jaxtyping import Array, ArrayLike

from .._core.errors import InputError
from .optional import OPTIONAL_PROFILES


@jax.tree_util.register_pytree_with_keys_class
class Column:
    """`column(z)` is the fitted profile. In any other use it acts as the array of its rows.

    The rows are its one leaf as a pytree. Those of a column that was not given are None, and read
    as zeros.
    """

    __slots__ = ("__weakref__", "name", "rows", "wall")
    __array_priority__ = 100
    __hash__ = object.__hash__  # `jax.jit(wall.h)` needs a hash

    def __init__(self, rows: Any) -> None:
        self.rows, self.name = rows, ""
        self.wall: Any = None

    def __call__(self, z: ArrayLike) -> Array:
        if self.wall is None:
            raise InputError("A column alone is no profile. Pass the wall, and call its column.")
        return self.wall.fitted_profile(self.name, z)

    def tree_flatten_with_keys(self) -> tuple[list[tuple[Any, Any]], None]:
        return [(jax.tree_util.GetAttrKey("rows"), self.rows)], None

    @classmethod
    def tree_unflatten(cls, _: None, children: Any) -> "Column":
        return cls(*children)

    def __reduce__(self) -> tuple[Any, ...]:
        return Column, (self.rows,)

    def __jax_array__(self) -> Any:
        if self.rows is None:
            return jnp.zeros(np.shape(self.wall.z) if self.wall else ())
        return jnp.asarray(self.rows)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.__jax_array__(), dtype, copy=copy)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.__jax_array__(), name)

    def __eq__(self, other: object) -> Any:
        # jit looks a function up by `==`, and needs one truth value.
        return np.True_ if other is self else _on_rows(operator.eq)(self, other)

    def __repr__(self) -> str:
        return repr(self.rows)

    def __str__(self) -> str:
        return str(self.rows)

    def __pdoc__(self, **options: Any) -> Any:
        return wadler_lindig.pdoc(self.rows, **options)


def _on_rows(function: Callable[..., Any], reflected: bool = False) -> Callable[..., Any]:
    """`function` as a method of `Column`, which acts on the rows."""

    def method(*args: Any) -> Any:
        values = [one.__jax_array__() if isinstance(one, Column) else one for one in args]
        return function(*(values[::-1] if reflected else values))

    return method


for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul"):
    setattr(Column, f"__{_name}__", _on_rows(getattr(operator, _name)))
    setattr(Column, f"__r{_name}__", _on_rows(getattr(operator, _name), reflected=True))
for _name in ("lt", "le", "gt", "ge", "ne", "neg", "pos", "abs", "getitem"):
    setattr(Column, f"__{_name}__", _on_rows(getattr(operator, _name)))
for _function in (len, iter, bool, float):
    setattr(Column, f"__{_function.__name__}__", _on_rows(_function))


def stored(value: Any) -> Any:
    """A column's rows, or None if it has none. Anything else is returned as it is."""
    return value.rows if isinstance(value, Column) else value


class ColumnField:
    """Makes a wall's attribute a `Column`, even if `equinox.tree_at` sets it to a plain array."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __set__(self, wall: Any, value: Any) -> None:
        vars(wall)[self._name] = Column(stored(value))

    def __get__(self, wall: Any, _: type | None = None) -> Any:
        if wall is None:
            return self
        if self._name not in vars(wall) and self._name not in OPTIONAL_PROFILES:
            raise AttributeError(self._name)
        if not isinstance(vars(wall).get(self._name), Column):  # a pickle may hold plain rows
            self.__set__(wall, vars(wall).get(self._name))
        # Return the stored object and no copy, since `tree_at` finds a node by its identity.
        column = vars(wall)[self._name]
        column.wall, column.name = wall, self._name
        return column
