"""One study, open for questions."""

import json
import os
from collections.abc import Mapping, Sequence, Sized
from numbers import Integral
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from . import _arguments, _native
from ._arguments import Currents, Floats, InterferingCurrents, PathLike, position, positions, toml_document, toml_value
from ._errors import InputError
from ._listener import Event, Listener, Progress
from ._records import Cortex, Forecast, LeadField, Mesh, Results
from ._simulation import Simulation

#: The format of settings that name none. It stays, so that a script keeps its meaning.
FIRST_FORMAT = 1


class Study:
    """A pipeline file, or the same settings as a dict, open for questions.

    A question runs the stages that it needs, or finds them in the cache, and what it reads stays in memory for the
    next: open the study again after a file has changed. Only `run`, `save_simulation`, `export` and `figure` write
    results.
    Other threads run meanwhile, and Ctrl-C ends a question and keeps the stages that it finished.
    """

    __module__ = "aldini"

    def __init__(
        self,
        pipeline: PathLike | Mapping[str, Any],
        *,
        out: PathLike | None = None,
        cache: PathLike | None = None,
        set: Mapping[str, Any] | None = None,
        name: str | None = None,
        until: str | None = None,
        threads: int | None = None,
        memory: int | str | None = None,
        progress: Progress = True,
    ) -> None:
        """The keywords are the flags of `aldini run`. Paths in a dict of settings start from the working folder.

        `set` overrides dotted keys, as in `{"mesh.resolution_mm": 2.0}`. `progress` is True for lines on standard
        error, False for none, or a function that takes each event of the JSON log as a dict.
        """
        if threads is not None and not (isinstance(threads, Integral) and 0 < threads < 2**32):
            raise InputError(f"threads: {threads!r} is no number of threads\n  help: give the number of cores")
        if not isinstance(pipeline, str | os.PathLike | Mapping):
            raise InputError(f"pipeline: {pipeline!r} is no study\n  help: give a file's path, or settings as a dict")
        if not isinstance(set, Mapping | None):
            raise InputError(f'set: {set!r} is no dict\n  help: give it as {{"mesh.resolution_mm": 2}}')
        text = None
        if isinstance(pipeline, Mapping):
            text, pipeline = toml_document({"format": FIRST_FORMAT, **pipeline}), "study.settings"
        self._on = Listener(progress)
        self._native = _native.Study(
            {
                "pipeline": pipeline,
                "text": text,
                "name": name,
                "set": [f"{key}={toml_value(value, key)}" for key, value in (set or {}).items()],
                "out": out,
                "cache": (os.environ.get("ALDINI_CACHE") or None) if cache is None else cache,
                "until": until,
                "threads": threads,
                "memory": memory if memory is None or isinstance(memory, str) else f"{memory}B",
            }
        )

    @property
    def out(self) -> Path:
        """The results folder."""
        return self._native.out

    @property
    def notices(self) -> list[Event]:
        """The notes and warnings so far, each with its `stage`, `level` and `message`."""
        return list(self._on.notices)

    def check(self) -> Forecast:
        """Makes every check of the input files that needs no mesh, and foresees what a run would take."""
        nodes, core_seconds, peak_bytes = self._native.check(self._on)
        return Forecast(nodes=nodes, core_seconds=core_seconds, peak_bytes=peak_bytes)

    def status(self) -> dict[str, list[str]]:
        """Why each stage would run. One that is cached has no reasons."""
        return dict(self._native.status(self._on))

    def run(self) -> Path:
        """Runs the stages that are not cached, brings the results folder up to date, and gives its path."""
        self._native.run(self._on)
        return self.out

    def mesh(self) -> Mesh:
        """The head's tetrahedra."""
        nodes, corners, tissue, names = self._native.mesh(self._on)
        return Mesh(nodes=nodes.reshape(-1, 3), tetrahedra=corners.reshape(-1, 4), tissue=tissue, tissues=names)

    def lead_field(self) -> LeadField:
        """The current density at the sample points for each electrode."""
        density, points, names = self._native.lead_field(self._on)
        density = density.reshape(-1, 3, len(names))
        return LeadField(current_density=density, points=points.reshape(-1, 3), electrodes=names)

    def cortex(self) -> Cortex:
        """The middle of the cortex: the surfaces that `leadfield.surface` names, or else one found in the head."""
        vertices, triangles, normals, areas_mm2, parts = self._native.cortex(self._on)
        return Cortex(
            vertices=vertices.reshape(-1, 3),
            triangles=triangles.reshape(-1, 3),
            normals=normals.reshape(-1, 3),
            areas_mm2=areas_mm2,
            parts={name: slice(start, end) for name, start, end in parts},
        )

    def electrodes(self) -> list[str]:
        """The names of the cap's electrodes."""
        return self._native.electrodes(self._on)

    def regions(self) -> list[str]:
        """The regions that a target may name."""
        return self._native.regions(self._on)

    def to_mni(self, points: ArrayLike) -> Floats:
        """Positions in the head, of the shape (..., 3), in MNI space."""
        at = positions(points)
        return self._native.mapped(self._on, at.reshape(-1, 3), True).reshape(at.shape)

    def from_mni(self, points: ArrayLike) -> Floats:
        """Positions in MNI space, of the shape (..., 3), in the head."""
        at = positions(points)
        return self._native.mapped(self._on, at.reshape(-1, 3), False).reshape(at.shape)

    def simulate(self, currents: Currents | None = None, *, protocol: str | None = None) -> Simulation:
        """The field of some currents in mA, such as `{"C3": 1.0, "Fp2": -1.0}`, or of a protocol of the study.

        The currents may also be a montage from `optimize`, a list of two circuits, or (mA, degrees) by electrode.
        """
        return Simulation(self._native.simulate(self._on, _arguments.currents(currents, protocol)), self._on)

    def save_simulation(self, currents: Currents, name: str | None = None) -> Path:
        """Writes a simulation's figures and page to the results folder, and gives the folder that holds them."""
        return self._native.save_simulation(self._on, _arguments.currents(currents), name)

    def optimize(self, targets: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None) -> Results:
        """Montages by the study's methods and limits: for its own targets, or for others with the keys of a target."""
        listed = [targets] if isinstance(targets, Mapping) else targets
        text = None if listed is None else toml_value(listed, "target")
        results, best = map(json.loads, self._native.optimize(self._on, text))
        for montage in results["montages"] + best:
            for form in (montage, montage.get("rounded")):
                if form and montage.get("circuits_ma"):
                    form["currents_ma"] = InterferingCurrents(form["currents_ma"])
        recommended = {montage["target"]: montage for montage in best}
        return Results(recommended=recommended, montages=results["montages"], targets=results["targets"])

    def dosimetry(self) -> list[dict[str, Any]]:
        """Each protocol and optimised montage, with its currents in this head and the figures of its `regions`."""
        return list(json.loads(self._native.dosimetry(self._on)))

    def figure(
        self,
        kinds: str | Sequence[str] = (),
        *,
        montages: str | Sequence[str] = (),
        currents: Currents | None = None,
        quantity: str = "magnitude",
        limits: tuple[float, float] | None = None,
        views: str | Sequence[str] = (),
        through: ArrayLike | None = None,
        through_mni: ArrayLike | None = None,
        title: str | None = None,
        width_mm: float = 180.0,
        dpi: int = 300,
    ) -> list[Path]:
        """Draws "cortex", "slices" and "head" as SVG and PNG, and lists the files. See `aldini figure --help`."""
        if not (isinstance(dpi, Integral) and 0 < dpi < 2**32):
            raise InputError(f"dpi: {dpi!r} is no resolution\n  help: journals ask for 300 to 600")
        if limits is not None and not (isinstance(limits, Sized) and len(limits) == 2):
            raise InputError(f"limits: {limits!r} is no pair\n  help: give the lower and the upper in V/m")
        keywords = {
            "kinds": _listed(kinds),
            "montages": _listed(montages),
            "currents": None if currents is None else _arguments.currents(currents),
            "quantity": quantity,
            "limits": None if limits is None else list(limits),
            "views": _listed(views),
            "through": None if through is None else position(through, "through"),
            "through_mni": None if through_mni is None else position(through_mni, "through_mni"),
            "title": title,
            "width_mm": width_mm,
            "dpi": dpi,
        }
        return self._native.figure(self._on, keywords)

    def export(
        self,
        formats: str | Sequence[str] = (),
        *,
        montages: str | Sequence[str] | None = None,
        currents: Currents | None = None,
    ) -> list[Path]:
        """Writes the study in other tools' formats, by default all that it has the data for, and lists the files.

        The fields are those of the recommended montages, of the `montages` named, or of some `currents`.
        """
        if montages is not None and currents is not None:
            raise InputError("export: it has both montages and currents\n  help: give one of them")
        given = None if currents is None else _arguments.currents(currents)
        return self._native.export(self._on, _listed(formats), None if montages is None else _listed(montages), given)


def _listed(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)
