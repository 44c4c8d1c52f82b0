"""The field of one montage."""

import json
from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._arguments import Floats, PathLike, position, positions, toml_value
from ._listener import Listener
from ._records import CortexField


class Simulation:
    """The electric field of one montage throughout the head, from `Study.simulate`.

    For two circuits every figure is that of the envelope, and with phases that of the amplitude.
    """

    __module__ = "aldini"

    def __init__(self, native: _native.Simulation, listener: Listener) -> None:
        self._native, self._on = native, listener

    def field_at(self, points: ArrayLike) -> Floats:
        """The field in V/m at points of the shape (..., 3), or NaN outside the head. Pass all points at once."""
        at = positions(points)
        return self._native.field_at(self._on, at.reshape(-1, 3)).reshape(at.shape)

    def along(self, points: ArrayLike, direction: ArrayLike) -> Floats:
        """The field, the envelope or the amplitude in V/m along one direction, at points of the shape (..., 3)."""
        at = positions(points)
        return self._native.along(self._on, at.reshape(-1, 3), position(direction, "direction")).reshape(at.shape[:-1])

    def components_at(self, points: ArrayLike) -> Floats:
        """Both carriers in V/m, or the real and the imaginary part, in the shape (..., 2, 3)."""
        at = positions(points)
        return self._native.components_at(self._on, at.reshape(-1, 3)).reshape(*at.shape[:-1], 2, 3)

    def on_cortex(self) -> CortexField:
        """The field at the vertices of `Study.cortex`."""
        values, figures = self._native.on_cortex(self._on)
        magnitude, normal, tangential = values.reshape(3, -1)
        return CortexField(magnitude=magnitude, normal=normal, tangential=tangential, figures=json.loads(figures) or {})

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

    def in_named_places(self) -> list[dict[str, Any]]:
        """The same for each target, named region and region to avoid of the study, with its `name` and `kind`."""
        return list(json.loads(self._native.in_named_places(self._on)))

    def in_atlas(self) -> list[dict[str, Any]]:
        """The same for each region of the atlas, the strongest first."""
        return list(json.loads(self._native.in_atlas(self._on)))

    def uncertainty(self) -> dict[str, dict[str, Any]]:
        """The spread at each target over the ranges of `[uncertainty]`. Each call solves the head anew."""
        return dict(json.loads(self._native.uncertainty(self._on)))
