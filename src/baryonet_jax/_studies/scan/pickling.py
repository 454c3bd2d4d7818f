"""Sending Equinox modules to another process, even if a script defines their classes.

Such a class travels by value. cloudpickle makes an empty class and then fills it in, but Equinox
fixes a pytree's dataclass fields when its class is made. JAX would drop every field that the script
added, and read its default instead. So here the class is made with its fields already declared.
"""

import dataclasses
import io
import types
from typing import Any, ClassVar

import cloudpickle
import equinox as eqx


def _with_fields(name: str, bases: tuple[type, ...], meta: type, static: dict[str, Any]) -> type:
    """A class with these fields. `static` is None for a name that only looks like a field."""
    namespace = {
        key: eqx.field(static=is_static, kw_only=True)
        for key, is_static in static.items()
        if is_static is not None
    }
    namespace["__annotations__"] = {key: Any if key in namespace else ClassVar for key in static}
    return types.new_class(name, bases, {"metaclass": meta}, lambda body: body.update(namespace))


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if value is dataclasses.MISSING:  # a copy would count as a field's default
            return getattr, (dataclasses, "MISSING")
        reduced = super().reducer_override(value)
        if reduced is NotImplemented or not isinstance(value, type(eqx.Module)):
            return reduced
        static = dict.fromkeys(value.__dataclass_fields__)
        static |= {f.name: f.metadata.get("static", False) for f in dataclasses.fields(value)}
        return _with_fields, (value.__name__, value.__bases__, type(value), static), *reduced[2:]


def dumps(value: Any) -> bytes:
    """Bytes for `pickle.loads`."""
    file = io.BytesIO()
    _Pickler(file).dump(value)
    return file.getvalue()
