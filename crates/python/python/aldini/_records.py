"""What a study answers with. Later releases may add attributes and keys."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arguments import Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Mesh:
    #: (nodes, 3) in mm.
    nodes: Floats = field(repr=False)
    #: (elements, 4) rows of `nodes`.
    tetrahedra: NDArray[np.uint32] = field(repr=False)
    #: (elements,) positions in `tissues`.
    tissue: NDArray[np.uint8] = field(repr=False)
    tissues: list[str]


@dataclass(frozen=True, kw_only=True, eq=False)
class LeadField:
    #: (points, 3, electrodes) in A/m² for each ampere through each electrode. No electrode is a reference.
    current_density: Floats = field(repr=False)
    #: (points, 3) in mm.
    points: Floats = field(repr=False)
    electrodes: list[str]


@dataclass(frozen=True, kw_only=True)
class Results:
    #: Each target's recommended montage by the target's name, in the stimulator's steps.
    recommended: dict[str, dict[str, Any]]
    #: Every montage, with the keys of `optimize/results.json`.
    montages: list[dict[str, Any]] = field(repr=False)
    #: Where each target was found, and its bounds.
    targets: list[dict[str, Any]] = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """What a run would take with an empty cache."""

    nodes: int
    core_seconds: float
    peak_bytes: int
