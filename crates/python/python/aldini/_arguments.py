"""Python's values in the forms that the library reads."""

import os
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]
Floats: TypeAlias = NDArray[np.float64]
#: mA by electrode, positive into the head; or what `--currents` takes, such as the path of a montage's file.
Currents: TypeAlias = Mapping[str, Any] | PathLike


def toml_value(value: object, key: str) -> str:
    match value:
        case np.ndarray() | np.generic():
            return toml_value(value.tolist(), key)
        case bool():
            return str(value).lower()
        case Integral():
            return str(int(value))
        case Real():
            return repr(float(value))
        case str():
            return '"' + "".join(c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08x}" for c in value) + '"'
        case os.PathLike():
            return toml_value(os.fsdecode(value), key)
        case Mapping():
            return "{" + ", ".join(_assignments(value, f"{key}.")) + "}"
        case Sequence() if not isinstance(value, bytes):
            return "[" + ", ".join(toml_value(item, key) for item in value) + "]"
    raise InputError(f"{key}: {value!r} is no setting\n  help: give a number, text, a path, a list or a dict")


def toml_document(settings: Mapping[str, object]) -> str:
    return "\n".join(_assignments(settings, ""))


def _assignments(table: Mapping[Any, object], prefix: str) -> list[str]:
    """A key whose value is None is left out."""
    given = ((str(key), value) for key, value in table.items() if value is not None)
    return [f"{toml_value(key, key)} = {toml_value(value, prefix + key)}" for key, value in given]


def positions(points: ArrayLike) -> Floats:
    """Finite coordinates of the shape (..., 3)."""
    remedy = "\n  help: give finite positions in mm, in an array of the shape (points, 3)"
    try:
        array = np.asarray(points, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"points: {error}{remedy}") from None
    if array.shape[-1:] != (3,):
        raise InputError(f"points: the shape is {array.shape}{remedy}")
    if not np.isfinite(array).all():
        raise InputError(f"points: a coordinate is not finite{remedy}")
    return array


def currents(given: Currents) -> str | list[tuple[str, float]]:
    if isinstance(given, str | os.PathLike):
        return os.fspath(given)
    if not isinstance(given, Mapping):
        raise InputError(f'currents: {given!r} names no electrodes\n  help: give mA as {{"C3": 1.0, "Fp2": -1.0}}')
    for name, ma in given.items():
        if isinstance(ma, bool) or not isinstance(ma, Real):
            raise InputError(f"currents: {name} has {ma!r}\n  help: give a number in mA")
    return [(str(name), float(ma)) for name, ma in given.items()]
