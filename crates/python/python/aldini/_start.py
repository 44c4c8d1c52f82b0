"""Writing a first pipeline file, as `aldini init` does."""

import sys
from pathlib import Path

from . import _native
from ._arguments import PathLike
from ._listener import warn


def init(source: PathLike, out: PathLike | None = None, *, force: bool = False) -> Path:
    """Writes a commented pipeline file for a scan or another tool's folder, and gives its path.

    It says on standard error what it took the source for, and warns of what the source lacks.
    """
    pipeline, recognised, guessed, missing = _native.init(source, out, force)
    print(f"Recognised: {recognised}", *(f"Check: {guess}" for guess in guessed), sep="\n", file=sys.stderr)
    for lack in missing:
        warn(lack)
    return pipeline


def example(out: PathLike = "sphere.toml", *, force: bool = False) -> Path:
    """Writes the study of a sphere of five shells, which needs no data, and gives the path of its pipeline file."""
    return _native.init(None, out, force)[0]
