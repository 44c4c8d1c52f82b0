"""Where a study's progress, notes and warnings go."""

import json
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any, TypeAlias

from ._errors import AldiniWarning

Event: TypeAlias = dict[str, Any]
Progress: TypeAlias = bool | Callable[[Event], object]

SECONDS_BETWEEN_LINES = 5.0


def warn(message: str) -> None:
    """Warns at the user's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AldiniWarning, stacklevel=level)


class Listener:
    """Takes the lines of the JSON log."""

    def __init__(self, progress: Progress) -> None:
        self.notices: list[Event] = []
        self._progress = Printer() if progress is True else progress

    def __call__(self, line: str) -> None:
        event = json.loads(line)
        if event["event"] == "notice":
            self.notices.append(event)
            if event["level"] == "warning":
                warn(_with_stage(event))
        if self._progress:
            self._progress(event)


def _with_stage(notice: Event) -> str:
    return f"{notice['stage']}: {notice['message']}" if notice["stage"] else str(notice["message"])


class Printer:
    """Writes notes, the stages that run, and now and then how far a long task has come."""

    def __init__(self) -> None:
        self._task, self._steps, self._done, self._last_line = "", 0, 0, 0.0

    def __call__(self, event: Event) -> None:
        match event:
            case {"event": "notice", "level": "note"}:
                self._say(f"note: {_with_stage(event)}")
            case {"event": "waiting", "stage": stage}:
                self._say(f"{stage}: waiting for another process that computes it")
            case {"event": "stage_finished", "status": "ran", "stage": stage, "seconds": seconds}:
                self._say(f"{stage} ran in {seconds:.1f} s")
            case {"event": "task_started", "task": task, "steps": steps}:
                self._task, self._steps, self._done, self._last_line = task, steps, 0, time.monotonic()
            case {"event": "advanced", "steps": steps}:
                self._done += steps
                if self._done < self._steps and time.monotonic() - self._last_line > SECONDS_BETWEEN_LINES:
                    self._say(f"{self._task}: {self._done / self._steps:.0%}")

    def _say(self, line: str) -> None:
        self._last_line = time.monotonic()
        print(line, file=sys.stderr, flush=True)
