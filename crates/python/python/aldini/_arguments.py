"""Python's values in the forms that the library reads."""

import json
import math
import os
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]
Floats: TypeAlias = NDArray[np.float64]
#: mA by electrode, positive into the head; (mA, degrees) by electrode, for phases; two dicts, for the circuits of
#: temporal interference; an optimised montage; or what `--currents` takes, such as the path of a montage's file.
Currents: TypeAlias = Mapping[str, Any] | Sequence[Mapping[str, float]] | PathLike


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


def positions(points: ArrayLike, keyword: str = "points") -> Floats:
    """Finite coordinates of the shape (..., 3)."""
    remedy = "\n  help: give finite positions in mm, in an array of the shape (points, 3)"
    try:
        array = np.asarray(points, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{keyword}: {error}{remedy}") from None
    if array.shape[-1:] != (3,):
        raise InputError(f"{keyword}: the shape is {array.shape}{remedy}")
    if not np.isfinite(array).all():
        raise InputError(f"{keyword}: a coordinate is not finite{remedy}")
    return array


def position(point: ArrayLike, keyword: str) -> list[float]:
    array = positions(point, keyword)
    if array.shape != (3,):
        raise InputError(f"{keyword}: the shape is {array.shape}\n  help: give x, y and z")
    return list(array.tolist())


class InterferingCurrents(dict[str, float]):
    """The `currents_ma` of an interference montage, which do not say which circuit has which electrode."""


def currents(given: Currents | None, protocol: str | None = None) -> dict[str, object]:
    """One key names the form."""
    match given:
        case None if protocol is not None:
            return {"protocol": protocol}
        case _ if protocol is not None:
            raise InputError("currents: a protocol is named too\n  help: give one of them")
        case str() | os.PathLike():
            return {"text": os.fspath(given)}
        case InterferingCurrents():
            raise InputError("currents: these belong to two circuits\n  help: pass the whole montage")
        case {"currents_ma": Mapping()}:
            return {"montage": json.dumps(given)}
        case Mapping() if any(isinstance(value, tuple | list) for value in given.values()):
            return {"phased": [_phased(name, value) for name, value in given.items()]}
        case Mapping():
            return {"direct": _milliamperes(given)}
        case [Mapping() as first, Mapping() as second]:
            return {"circuits": (_milliamperes(first), _milliamperes(second))}
    raise InputError(f'currents: {given!r} names no electrodes\n  help: give mA as {{"C3": 1.0, "Fp2": -1.0}}')


def _number(name: object, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"currents: {name} has {value!r}\n  help: give a finite number")
    return float(value)


def _milliamperes(given: Mapping[Any, object]) -> list[tuple[str, float]]:
    return [(str(name), _number(name, ma)) for name, ma in given.items()]


def _phased(name: object, value: object) -> tuple[str, float, float]:
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise InputError(f"currents: {name} has {value!r}\n  help: with phases, give each electrode (mA, degrees)")
    return str(name), _number(name, value[0]), _number(name, value[1])
