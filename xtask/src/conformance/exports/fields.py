"""Opens the exported meshes with meshio and Gmsh, and the images with nibabel."""

from pathlib import Path

import gmsh
import meshio
import nibabel
import numpy as np
from exported import (
    CONDUCTIVITIES,
    CURRENTS_A,
    ELECTRODES,
    EXPORTS,
    GREY,
    LEAD_FIELD,
    MONTAGE,
    POINTS,
    RESULTS,
    SIMNIBS_TAGS,
    centres,
    distance,
    require,
    table,
)
from scipy.spatial import KDTree

SOURCE = Path(__file__).parents[4] / "data/subject01/tissues.nii.gz"
NODES, TETRAHEDRA, TISSUES = (np.load(RESULTS / f"mesh/{name}.npy") for name in ("nodes", "tetrahedra", "tissue"))


def check_mesh(reader: str, points: np.ndarray, cells: np.ndarray, data: dict[str, np.ndarray]) -> None:
    same = np.array_equal(points, NODES) and np.array_equal(cells, TETRAHEDRA)
    require(same and np.array_equal(data["tag"], SIMNIBS_TAGS[TISSUES]), f"{reader}: the mesh, with SimNIBS's tags")

    volts, some = data["v"].ravel().astype(float), slice(None, None, 20)
    sides_m = (points[cells[some, 1:]] - points[cells[some, :1]]) / 1000
    gradient = np.linalg.solve(sides_m, (volts[cells[some, 1:]] - volts[cells[some, :1]])[..., None])[..., 0]
    strength = np.linalg.norm(gradient, axis=1)
    errors = [
        distance(data["E"][some], -gradient),
        distance(data["magnE"].ravel()[some], strength),
        distance(data["magnJ"].ravel()[some], strength * CONDUCTIVITIES[TISSUES[some]]),
    ]
    require(max(errors) < 1e-5, f"{reader}: E is -grad v in V/m and J is sigma E, to {max(errors):.0e}")

    # The maximum principle. It need not be the strongest of each, for the resistance under them differs.
    ends = [(CURRENTS_A > 0, volts.argmax()), (CURRENTS_A < 0, volts.argmin())]
    apart = max(np.linalg.norm(centres(ELECTRODES)[driven] - points[node], axis=1).min() for driven, node in ends)
    require(apart < 5, f"{reader}: v is highest under an anode and lowest under a cathode")


def check_meshes() -> None:
    vtu = meshio.read(EXPORTS / f"{MONTAGE}.vtu")
    data = {name: blocks[0] for name, blocks in vtu.cell_data.items()}
    check_mesh("VTU in meshio", vtu.points, vtu.cells_dict["tetra"], data | vtu.point_data | {"tag": data["tissue"]})

    head = meshio.read(EXPORTS / "head.msh", "gmsh")
    surface_tags = head.cell_data_dict["gmsh:physical"]["triangle"]
    white = head.points[head.cells_dict["triangle"][surface_tags == 1001]]
    corners = NODES[TETRAHEDRA[SIMNIBS_TAGS[TISSUES] == 1]]
    enclosed = np.linalg.det(white).sum() / np.linalg.det(corners[:, 1:] - corners[:, :1]).sum()
    closed = abs(enclosed - 1) < 1e-9 and set(surface_tags) == set(SIMNIBS_TAGS + 1000)
    require(closed, "Gmsh in meshio: a surface for each tissue, and 1001 faces outwards around the white matter")

    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.open(str(EXPORTS / f"{MONTAGE}.msh"))
    points = by_number(*gmsh.model.mesh.getNodes()[:2])
    numbers, corners = gmsh.model.mesh.getElementsByType(4)
    triangles = len(gmsh.model.mesh.getElementsByType(2)[0])
    tags = np.zeros(triangles + len(numbers), int)
    for tag in SIMNIBS_TAGS:
        tags[gmsh.model.mesh.getElementsByType(4, tag)[0] - 1] = tag
    views = {gmsh.view.option.getString(view, "Name"): view for view in gmsh.view.getTags()}
    data = {name: by_number(*gmsh.view.getHomogeneousModelData(view, 0)[1:3]) for name, view in views.items()}
    gmsh.finalize()
    whole = list(views) == ["v", "E", "magnE", "magnJ"] and len(data["E"]) == len(tags)
    require(whole and triangles == len(surface_tags), "Gmsh itself: the surfaces, and fields on every element")
    data = {name: values if name == "v" else values[triangles:] for name, values in (data | {"tag": tags}).items()}
    check_mesh("Gmsh itself", points, by_number(numbers, corners) - 1, data)


def by_number(numbers: np.ndarray, values: np.ndarray) -> np.ndarray:
    return values.reshape(len(numbers), -1)[np.argsort(numbers)]


def check_images() -> None:
    source = nibabel.Nifti1Image.from_filename(SOURCE)
    names = ("head_tissues", f"{MONTAGE}_E", f"{MONTAGE}_magnE", f"{MONTAGE}_magnJ")
    images = [nibabel.Nifti1Image.from_filename(EXPORTS / f"{name}.nii.gz") for name in names]
    transforms = [form for image in images for form in (image.get_sform(), image.get_qform())]
    on_grid = all(image.shape[:3] == source.shape and image.header.get_xyzt_units()[0] == "mm" for image in images)
    require(on_grid and np.allclose(transforms, source.affine), "NIfTI in nibabel: the input's grid")
    codes = {int(image.header[code]) for image in (source, *images) for code in ("sform_code", "qform_code")}
    require(len(codes) == 1, "NIfTI in nibabel: the input's space")

    tags, field, strength, density = (np.asarray(image.dataobj) for image in images)
    given = np.r_[0, SIMNIBS_TAGS, 0][np.asarray(source.dataobj).astype(int)]
    agreement = (tags == given)[given > 0].mean()
    require(agreement > 0.8, f"NIfTI in nibabel: {agreement:.1%} of the head's voxels have the input's tissue")

    listed = {int(row["index"]): float(row["conductivity_s_per_m"]) for row in table(EXPORTS / "head_tissues.tsv")}
    conductivity = np.array([listed.get(tag, 0.0) for tag in range(6)], np.float32)[tags]
    errors = [distance(strength, np.linalg.norm(field, axis=3)), distance(density, strength * conductivity)]
    consistent = listed == dict(zip(SIMNIBS_TAGS, CONDUCTIVITIES, strict=True)) and max(errors) < 1e-5
    require(consistent and not strength[tags == 0].any(), "NIfTI in nibabel: |E| and |J| fit E and the tissue table")

    grey = np.argwhere(tags == SIMNIBS_TAGS[GREY])
    nearest = grey[KDTree(nibabel.affines.apply_affine(source.affine, grey), balanced_tree=False).query(POINTS)[1]]
    error = distance(field[tuple(nearest.T)] * CONDUCTIVITIES[GREY], LEAD_FIELD @ CURRENTS_A)
    require(error < 0.1, f"NIfTI in nibabel: the nearest voxels are {error:.1%} from the lead field at its points")


check_meshes()
check_images()
