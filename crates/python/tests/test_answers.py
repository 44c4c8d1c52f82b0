"""What the module answers is what the files hold, and what the physics demands."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import aldini
import numpy as np
import pytest

COMMAND = Path(sys.executable).with_name("aldini")
PAIR = {"C3": 1.0, "Fp2": -1.0}


def test_arrays_are_those_of_the_results_folder(open_study):
    study = open_study()
    out, mesh, lead = study.run(), study.mesh(), study.lead_field()
    arrays = {"mesh/nodes": mesh.nodes, "mesh/tetrahedra": mesh.tetrahedra, "mesh/tissue": mesh.tissue}
    arrays |= {"leadfield/current_density": lead.current_density, "leadfield/points": lead.points}
    for name, array in arrays.items():
        assert np.array_equal(array, np.load(out / f"{name}.npy")), name
    assert lead.electrodes == study.electrodes()
    assert study.optimize().montages == json.loads((out / "optimize/results.json").read_text())["montages"]
    assert not any(study.status().values())


def test_a_simulation_is_the_lead_field_times_the_currents_over_the_conductivity(open_study):
    study = open_study({"simulate.electrodes": "all", "tissue.grey.conductivity": 0.25})
    lead = study.lead_field()
    amperes = np.array([PAIR.get(name, 0) for name in lead.electrodes]) / 1000
    right = lead.current_density @ amperes / 0.25
    simulation = study.simulate(PAIR)
    assert np.linalg.norm(simulation.field_at(lead.points) - right) < 1e-3 * np.linalg.norm(right)
    assert simulation.in_tissue("grey")["mean_v_per_m"] == pytest.approx(np.linalg.norm(right, axis=1).mean(), rel=0.1)


def test_points_keep_their_shape_in_any_layout_and_have_no_field_outside(open_study):
    simulation = open_study().simulate("C3=1,Fp2=-1")
    points = np.array([[-50, 0, 54], [0, 10, 20], [0, 0, 500], [30, 30, 30]])
    field = simulation.field_at(points)
    assert np.isnan(field).all(axis=1).tolist() == [False, False, True, False]
    assert np.array_equal(simulation.field_at(np.asfortranarray(points, "f4")[::-1])[::-1], field, equal_nan=True)
    assert np.array_equal(simulation.field_at(points.reshape(2, 2, 3))[0, 1], simulation.field_at([0, 10, 20]))
    assert simulation.field_at(np.empty((0, 3))).shape == (0, 3)


def test_a_ball_around_the_whole_head_has_the_figures_of_the_tissue(open_study):
    simulation = open_study().simulate(PAIR)
    ball = simulation.in_place(position_mm=np.array([0, 0, 74]), radius_mm=400)
    assert ball["mean_v_per_m"] == pytest.approx(simulation.in_tissue("grey")["mean_v_per_m"], rel=1e-6)


def test_a_montage_for_a_given_target_has_its_stated_field(open_study):
    study, place = open_study({"simulate.electrodes": "all"}), [-50.0, 0.0, 54.0]
    name = 'a "b" \\ <ü>'
    best = study.optimize({"name": name, "position_mm": place, "direction": (0, 0, -1)}).recommended[name]
    assert -study.simulate(best["currents_ma"]).field_at(place)[2] == pytest.approx(best["field_v_m"], rel=1e-3)


def test_a_dict_means_what_the_file_means_and_its_results_verify(sphere, open_study, tmp_path, monkeypatch):
    settings = tomllib.loads(sphere.read_text())
    del settings["format"]
    settings["mesh"]["resolution_mm"], settings["electrodes"]["cap"] = np.int64(6), "10-20"
    monkeypatch.chdir(sphere.parent)
    study = aldini.Study(settings, out=tmp_path / "dict", cache="cache", until="leadfield", progress=False)
    monkeypatch.chdir(tmp_path)
    assert np.array_equal(study.lead_field().current_density, open_study().lead_field().current_density)
    assert subprocess.run([COMMAND, "verify", study.run()], capture_output=True).returncode == 0


def test_simulations_and_exports_are_written(open_study):
    study = open_study()
    summary = json.loads((study.save_simulation(PAIR, "usual") / "simulation.json").read_text())
    assert {one["name"]: one["current_ma"] for one in summary["electrodes"]} == PAIR
    written = study.export("vtu", currents=PAIR)
    assert any(path.suffix == ".vtu" for path in written) and all(path.is_file() for path in written)


def test_the_command_starts_itself_for_a_cohort(sphere, tmp_path):
    (tmp_path / "subjects.tsv").write_text("subject\tmesh.resolution_mm\none\t8\n")
    arguments = ["cohort", sphere, "subjects.tsv", "--out", "out", "--until", "mesh"]
    subprocess.run([COMMAND, *arguments], cwd=tmp_path, check=True)
    assert (tmp_path / "out/one/mesh/nodes.npy").is_file()
    assert subprocess.run([COMMAND, "run", tmp_path / "none.toml"], capture_output=True).returncode == 2


def test_the_guide_runs(tmp_path):
    guide = Path(__file__).parents[3] / "docs/guides/python.md"
    blocks = re.findall(r"```python\n(.*?)```", guide.read_text(), re.DOTALL)
    assert blocks
    subprocess.run([sys.executable, "-I", "-c", "\n".join(blocks)], cwd=tmp_path, check=True)
