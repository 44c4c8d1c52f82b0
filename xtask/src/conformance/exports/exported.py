"""A run of subject01 and its exports, which the scripts beside this one compare."""

import csv
import json
import sys
from pathlib import Path

import numpy as np

FOLDER, ALDINI = Path(sys.argv[1]), sys.argv[2]
RESULTS, EXPORTS = FOLDER / "results", FOLDER / "results/export"
MONTAGE = "somatosensory_tls_B_8"

# The paper's tissues in the order of the study: scalp, skull, CSF, grey and white matter.
SIMNIBS_TAGS = np.array([5, 4, 3, 2, 1])
CONDUCTIVITIES = np.array([0.33, 0.0064, 1.79, 0.33, 0.14])
GREY = 3


def table(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def centres(rows: list[dict[str, str]]) -> np.ndarray:
    return np.array([[float(row[axis]) for axis in "xyz"] for row in rows])


def require(holds: object, claim: str) -> None:
    print(f"exports: {'ok    ' if holds else 'FAILED'} {claim}")
    if not holds:
        sys.exit(1)


def distance(found: np.ndarray, right: np.ndarray) -> float:
    """The relative error in the 2-norm."""
    return float(np.linalg.norm(found - right) / np.linalg.norm(right)) if found.shape == right.shape else np.inf


ELECTRODES = table(RESULTS / "leadfield/electrodes.tsv")
NAMES = [row["name"] for row in ELECTRODES]
POINTS = np.load(RESULTS / "leadfield/points.npy")
LEAD_FIELD = np.load(RESULTS / "leadfield/current_density.npy")
_MONTAGES = json.loads((RESULTS / "optimize/results.json").read_text(encoding="utf-8"))["montages"]
_CURRENTS_MA = next(each["rounded"]["currents_ma"] for each in _MONTAGES if Path(each["file"]).stem == MONTAGE)
CURRENTS_A = np.array([_CURRENTS_MA.get(name, 0.0) / 1000 for name in NAMES])
