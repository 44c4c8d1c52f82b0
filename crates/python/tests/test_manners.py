"""Errors, warnings, progress, Ctrl-C and other threads."""

import os
import pickle
import signal
import threading

import aldini
import numpy as np
import pytest

PAIR = {"C3": 1.0, "Fp2": -1.0}


@pytest.mark.parametrize(
    ("ask", "named"),
    [
        (lambda study: study.simulate({"C3": 1.0, "Nowhere": -1.0}), "Nowhere"),
        (lambda study: study.simulate({"C3": 1.0, "Fp2": -0.5}), "sum"),
        (lambda study: study.simulate({"C3": np.nan, "Fp2": -1.0}), "currents"),
        (lambda study: study.simulate({"C3": "1", "Fp2": -1.0}), "C3"),
        (lambda study: study.simulate([1.0, -1.0]), "currents"),
        (lambda study: study.simulate(PAIR).field_at([[1, 2]]), "shape"),
        (lambda study: study.simulate(PAIR).field_at([1, 2, np.inf]), "finite"),
        (lambda study: study.simulate(PAIR).in_tissue("marrow"), "marrow"),
        (lambda study: study.simulate(PAIR).in_place(radius_mm=5), "shape"),
        (lambda study: study.optimize({"name": "t", "postion_mm": [0, 0, 74]}), "position_mm"),
        (lambda study: study.optimize({"name": "t", "position_mm": object()}), "position_mm"),
        (lambda study: study.export("doc"), "doc"),
    ],
)
def test_bad_arguments_are_named(open_study, ask, named):
    with pytest.raises(aldini.InputError, match=named) as raised:
        ask(open_study())
    assert type(pickle.loads(pickle.dumps(raised.value))) is aldini.InputError


@pytest.mark.parametrize("keywords", [{"threads": 0}, {"threads": -1}, {"memory": "lots"}, {"until": "later"}])
def test_bad_keywords_are_named(open_study, keywords):
    with pytest.raises(aldini.InputError, match=next(iter(keywords))):
        open_study(**keywords)


def test_a_warning_comes_at_the_callers_line(open_study):
    study = open_study()
    with pytest.warns(aldini.AldiniWarning) as caught:
        study.simulate({"C3": 3.0, "Fp2": -3.0})
    assert any("more than the usual" in str(one.message) and one.filename == __file__ for one in caught)
    assert any("more than the usual" in notice["message"] for notice in study.notices)


def test_ctrl_c_ends_the_work_and_the_study_goes_on(open_study, tmp_path):
    events = []

    def interrupt_once(event):
        events.append(event)
        if event == {"event": "stage_started", "stage": "mesh"} and events.count(event) == 1:
            os.kill(os.getpid(), signal.SIGINT)

    study = open_study({"mesh.resolution_mm": 5}, cache=tmp_path / "cache", progress=interrupt_once)
    with pytest.raises(KeyboardInterrupt):
        study.run()
    status = study.status()
    assert not status["import"] and status["mesh"] and not study.out.exists()
    assert np.array_equal(study.mesh().nodes, open_study({"mesh.resolution_mm": 5}).mesh().nodes)


def test_python_runs_while_a_study_works(open_study, tmp_path):
    # Whether this thread got a turn between two events of the other, during which that runs no Python.
    turns, seen = [0], set()
    study = open_study(cache=tmp_path / "cache", progress=lambda _: seen.add(turns[0]))
    worker = threading.Thread(target=study.mesh)
    worker.start()
    while worker.is_alive():
        turns[0] += 1
        worker.join(0.001)
    assert len(seen) > 3


def test_threads_may_share_a_study(open_study):
    study, means = open_study(), {}

    def simulate(ma):
        means[ma] = study.simulate({"C3": ma, "Fp2": -ma}).in_tissue("grey")["mean_v_per_m"]

    threads = [threading.Thread(target=simulate, args=(ma,)) for ma in (0.5, 1.0)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert means[1.0] == pytest.approx(2 * means[0.5], rel=1e-5)


def test_a_forked_process_is_refused_rather_than_left_waiting(open_study):
    study = open_study()
    if (child := os.fork()) == 0:
        try:
            study.mesh()
        except aldini.InputError:
            os._exit(0)
        os._exit(1)
    assert os.waitpid(child, 0)[1] == 0
