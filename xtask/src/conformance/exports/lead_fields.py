"""Opens the exported lead fields with h5py and SciPy, and has Aldini read what those two write."""

import json
import subprocess
from pathlib import Path

import h5py
import numpy as np
import scipy.io
from exported import (
    ALDINI,
    CONDUCTIVITIES,
    CURRENTS_A,
    ELECTRODES,
    EXPORTS,
    FOLDER,
    GREY,
    LEAD_FIELD,
    NAMES,
    POINTS,
    RESULTS,
    centres,
    distance,
    require,
    table,
)

DATASET = "mesh_leadfield/leadfields/tdcs_leadfield"
SENSORS = centres(ELECTRODES)
MATRIX = LEAD_FIELD.reshape(-1, len(NAMES))


def check_simnibs() -> None:
    with h5py.File(EXPORTS / "leadfield.hdf5") as file:
        field, attributes = file[DATASET][:], dict(file[DATASET].attrs)
        corners = file["mesh_leadfield/nodes/node_coord"][:][file["mesh_leadfield/elm/node_number_list"][:] - 1]
    # This is how SimNIBS gets a montage's field.
    error = distance(field.T.dot(CURRENTS_A[1:]).T, LEAD_FIELD @ CURRENTS_A / CONDUCTIVITIES[GREY])
    require(error < 1e-9, "HDF5 in h5py: E in V/m for 1 A against the first electrode")
    texts = [attributes[name] for name in ("reference_electrode", "field", "units", "d_type")]
    described = list(attributes["electrode_names"]) == NAMES and texts == [NAMES[0], "E", "V/m", "element_data"]
    require(described and distance(attributes["electrode_pos"], SENSORS) < 1e-9, "HDF5 in h5py: the attributes")
    volume = np.linalg.det(corners[:, 1:] - corners[:, :1]).sum() / 6
    grey = json.loads((RESULTS / "mesh/quality.json").read_text(encoding="utf-8"))["tissue_volumes_mm3"][GREY]
    fills = distance(corners.mean(axis=1), POINTS) < 1e-12 and abs(volume / grey - 1) < 1e-9
    require(fills, "HDF5 in h5py: elements around the sample points, with the grey matter's volume")


def check_zeffiro() -> None:
    found = scipy.io.loadmat(EXPORTS / "leadfield.mat", simplify_cells=True)
    pairs = [(found["L"], MATRIX), (found["source_positions"], POINTS), (found["sensors"], SENSORS)]
    same = all(distance(*pair) < 1e-12 for pair in pairs) and list(found["electrode_names"]) == NAMES
    require(same, "MATLAB in SciPy: L with x, y and z interleaved, its points and its electrodes")


def check_bids() -> None:
    rows = table(EXPORTS / "space-Other_electrodes.tsv")
    frame = json.loads((EXPORTS / "space-Other_coordsystem.json").read_text(encoding="utf-8"))
    same = [row["name"] for row in rows] == NAMES and np.abs(centres(rows) - SENSORS).max() < 1e-3
    in_units = frame["EEGCoordinateUnits"] == "mm" and {row["impedance"] for row in rows} == {"2"}
    require(same and in_units, "BIDS: the electrodes on the scalp, in mm and kilohms")


def write_like_simnibs(path: Path, libver: str) -> None:
    """Node data on a surface, followed by an eye's three nodes, as SimNIBS writes by default."""
    count = len(POINTS)
    field = (LEAD_FIELD[:, :, 1:] - LEAD_FIELD[:, :, :1]).transpose(2, 0, 1) / 0.275
    with h5py.File(path, "w", libver=libver) as file:
        file["mesh_leadfield/nodes/node_coord"] = np.r_[POINTS, np.eye(3)]
        file["mesh_leadfield/elm/node_number_list"] = [[1, 2, 3, -1], [count + 1, count + 2, count + 3, -1]]
        file["mesh_leadfield/elm/tag1"] = [1, 1006]
        stored = file.create_dataset(DATASET, data=np.pad(field, [(0, 0), (0, 3), (0, 0)]), compression="gzip")
        stored.attrs.update(electrode_names=[name.encode() for name in NAMES], electrode_pos=SENSORS)
        stored.attrs.update(reference_electrode=NAMES[0], field="E", units="V/m", d_type="node_data", current="1A")
        stored.attrs.update(electrode_cap="none", electrode_tags=np.arange(len(NAMES)), tissues=[1006])


def write_like_matlab_7_3(path: Path) -> None:
    """HDF5 behind a MATLAB header, with every array's axes reversed. The positions are in m."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in {"L": MATRIX, "source_positions": POINTS / 1000, "sensors": SENSORS / 1000}.items():
            file.create_dataset(name, data=values.T, compression="gzip").attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as header:
        header.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def check_reading(path: Path, what: str) -> None:
    pipeline, out = FOLDER / "stored.toml", FOLDER / f"read-{path.name}"
    pipeline.write_text(f"format = 1\n[leadfield]\nstored = {json.dumps(str(path))}\n", encoding="utf-8")
    done = subprocess.run(
        [ALDINI, "run", pipeline, "--until", "leadfield", "--out", out], capture_output=True, text=True
    )
    require(done.returncode == 0, f"Aldini reads {what}{done.stderr if done.returncode else ''}")
    found = [np.load(out / f"leadfield/{name}.npy") for name in ("current_density", "points")]
    found.append(centres(table(out / "leadfield/electrodes.tsv")))
    require(max(map(distance, found, (LEAD_FIELD, POINTS, SENSORS))) < 1e-6, "  and gets the lead field back")


check_simnibs()
check_zeffiro()
check_bids()
write_like_simnibs(FOLDER / "h5py.hdf5", "earliest")
write_like_simnibs(FOLDER / "latest.hdf5", "latest")
write_like_matlab_7_3(FOLDER / "h5py.mat")
ZEF = {"title": "head", "L": MATRIX.T, "source_positions": POINTS, "sensors": np.c_[SENSORS, np.ones_like(SENSORS)]}
scipy.io.savemat(FOLDER / "scipy.mat", {"other": [1j], "zef": ZEF}, do_compression=True)
check_reading(EXPORTS / "leadfield.hdf5", "its own HDF5 file")
check_reading(EXPORTS / "leadfield.mat", "its own MATLAB file")
check_reading(FOLDER / "h5py.hdf5", "SimNIBS's layout on a surface, from h5py")
check_reading(FOLDER / "latest.hdf5", "the same in the latest format of HDF5")
check_reading(FOLDER / "h5py.mat", "Zeffiro's variables in metres as MATLAB 7.3, from h5py")
check_reading(FOLDER / "scipy.mat", "a compressed `zef` structure with L transposed, from SciPy")
