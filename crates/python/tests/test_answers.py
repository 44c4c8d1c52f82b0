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
    assert best["currents_ma"] == best["rounded"]["currents_ma"]
    assert -study.simulate(best).field_at(place)[2] == pytest.approx(best["field_v_m"], rel=1e-3)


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


def test_two_circuits_beat_and_phases_add_as_their_own_fields_do(open_study):
    study, at, down = open_study({"simulate.electrodes": "all"}), [[-50, 0, 54], [0, 10, 20]], [0, 0, -1]
    circuits = [{"F7": 1.0, "P7": -1.0}, {"F8": 0.5, "P8": -0.5}]
    own = np.stack([study.simulate(circuit).field_at(at) for circuit in circuits], axis=1)
    beat = study.simulate(circuits)
    assert beat.components_at(at) == pytest.approx(own, abs=1e-4)
    assert beat.along(at, down) == pytest.approx(2 * abs(own @ down).min(axis=1), abs=1e-4)
    phased = study.simulate({"F7": (1.0, 0), "P7": (1.0, 180), "F8": (0.5, 90), "P8": (0.5, 270)})
    assert phased.along(at, down) == pytest.approx(np.linalg.norm(own @ down, axis=1), abs=1e-4)


@pytest.mark.parametrize(
    "changes", [{"optimize.methods": ["ti"]}, {"optimize.placement": "free", "optimize.channels": [2]}]
)
def test_a_montage_keeps_its_circuits_and_places(open_study, changes):
    study, place = open_study(changes | {"optimize.cases": ["B"], "simulate.electrodes": "all"}), [-50.0, 0.0, 54.0]
    best = study.optimize({"name": "t", "position_mm": place, "direction": [0, 0, -1]}).recommended["t"]
    assert study.simulate(best).along(place, [0, 0, -1]) == pytest.approx(best["field_v_m"], rel=1e-3)
    with pytest.raises(aldini.InputError):
        study.simulate(best["currents_ma"])


def test_the_field_on_the_cortex_is_that_at_its_vertices(open_study):
    study = open_study()
    cortex, simulation = study.cortex(), study.simulate(PAIR)
    assert cortex.areas_mm2.sum() == pytest.approx(4 * np.pi * 74**2, rel=0.02)
    field, on_it = simulation.field_at(cortex.vertices[::100]), simulation.on_cortex()
    assert on_it.normal[::100] == pytest.approx((field * cortex.normals[::100]).sum(axis=1), abs=1e-6)
    assert on_it.magnitude == pytest.approx(np.hypot(on_it.normal, on_it.tangential))


def test_a_protocol_is_scaled_drawn_and_described(open_study):
    target = {"name": "motor", "position_mm": [-50, 0, 54], "radius_mm": 10}
    protocol = {"name": "usual", "currents_ma": PAIR, "scale_to": {"target": "motor", "mean_v_per_m": 0.1}}
    study = open_study({"target": [target], "protocol": [protocol], "optimize.methods": []})
    [dose] = study.dosimetry()
    [motor] = study.simulate(protocol="usual").in_named_places()
    assert motor["mean_v_per_m"] == pytest.approx(0.1, rel=0.01) == dose["regions"][0]["mean_v_per_m"]
    svg, png = study.figure("slices", limits=(0, 0.3), width_mm=127, dpi=100)
    assert svg.suffix == ".svg" and int.from_bytes(png.read_bytes()[16:20]) == 500
    assert aldini.__version__ in aldini.methods(study.run())


def test_a_range_of_conductivity_spreads_the_field(open_study):
    study = open_study({"tissue.skull.conductivity_range": [0.005, 0.02], "uncertainty.distribution": "uniform"})
    [spread] = study.simulate(PAIR).uncertainty().values()
    assert spread["sobol"] == pytest.approx({"skull": 1}, abs=0.01) and spread["p5"] < spread["mean"] < spread["p95"]


def test_the_command_starts_itself_for_a_cohort(sphere, tmp_path):
    (tmp_path / "subjects.tsv").write_text("subject\tmesh.resolution_mm\none\t8\n")
    arguments = ["cohort", "subjects.tsv", "--pipeline", sphere, "--out", "out", "--until", "mesh"]
    subprocess.run([COMMAND, *arguments], cwd=tmp_path, check=True)
    assert (tmp_path / "out/one/mesh/nodes.npy").is_file()
    assert subprocess.run([COMMAND, "run", tmp_path / "none.toml"], capture_output=True).returncode == 2


def test_the_guide_runs(tmp_path):
    guide = Path(__file__).parents[3] / "docs/guides/python.md"
    blocks = re.findall(r"```python\n(.*?)```", guide.read_text(), re.DOTALL)
    assert blocks
    subprocess.run([sys.executable, "-I", "-c", "\n".join(blocks)], cwd=tmp_path, check=True)
