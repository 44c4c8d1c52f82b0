"""The field of one montage."""

import json
from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._arguments import Floats, PathLike, positions, toml_value
from ._listener import Listener


class Simulation:
    """The electric field of one montage throughout the head, from `Study.simulate`."""

    __module__ = "aldini"

    def __init__(self, native: _native.Simulation, listener: Listener) -> None:
        self._native, self._on = native, listener

    def field_at(self, points: ArrayLike) -> Floats:
        """The field in V/m at points of the shape (..., 3), or NaN outside the head. Pass all points at once."""
        at = positions(points)
        return self._native.field_at(self._on, at.reshape(-1, 3)).reshape(at.shape)

    def in_place(
        self,
        *,
        position_mm: ArrayLike | None = None,
        position_mni: ArrayLike | None = None,
        radius_mm: float | None = None,
        region: str | Sequence[str] | None = None,
        mask: PathLike | None = None,
        mask_mni: PathLike | None = None,
    ) -> dict[str, Any]:
        """The figures of a ball, a mask or regions of the atlas, within the sampled tissue.

        The keywords are those of `[[target]]`, and the keys of the answer are the columns of `regions.tsv`.
        """
        centre = {"position_mm": position_mm, "position_mni": position_mni}
        keys = centre | {"radius_mm": radius_mm, "region": region, "mask": mask, "mask_mni": mask_mni}
        return dict(json.loads(self._native.in_place(self._on, toml_value(keys, "the place"))))

    def in_tissue(self, name: str) -> dict[str, Any]:
        """The same figures for a whole tissue."""
        return dict(json.loads(self._native.in_tissue(self._on, name)))
