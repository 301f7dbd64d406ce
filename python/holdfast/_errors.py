"""Exceptions and warnings, each with the full message and its parts."""

import sys
import warnings
from collections.abc import Mapping
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple


class Location(NamedTuple):
    """A stretch of a script. Lines and columns count from 1."""

    file: str
    line: int
    column: int
    text: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"


class _Report(Exception):
    """As a string it is the whole report, drawn in the source as the command draws it."""

    kind: str
    """Such as `conflict`: for an error, what a script sees as `e.kind`."""
    message: str
    """The first sentence alone."""
    location: Location | None
    labels: list[tuple[Location, str]]
    """The places that bear on it, each with its part in the matter."""
    notes: list[str]
    help: str | None
    """A way out."""

    def __init__(self, report: str, parts: Mapping[str, Any] | None = None) -> None:
        super().__init__(report)
        parts = parts or {}
        self.kind = parts.get("kind", "host")
        self.message = parts.get("message", report)
        self.location = Location(*parts["location"]) if parts.get("location") else None
        self.labels = [(Location(*place), label) for place, label in parts.get("labels", [])]
        self.notes = parts.get("notes", [])
        self.help = parts.get("help")

    def __str__(self) -> str:
        return str(self.args[0])


class Error(_Report):
    """The base of all Holdfast's exceptions. The model stays usable after any of them."""

    constraints: list[str]
    """For a conflict, the source text of the constraints that clash."""
    trace: list[tuple[str, Location]]
    """The script's calls that were under way, the innermost first."""
    others: list["Error"]
    """For a compile error, the further errors in the same source."""

    def __init__(self, report: str, parts: Mapping[str, Any] | None = None) -> None:
        super().__init__(report, parts)
        parts = parts or {}
        self.constraints = parts.get("constraints", [])
        self.trace = [(function, Location(*place)) for function, place in parts.get("trace", [])]
        self.others = [CompileError(other["report"], other) for other in parts.get("others", [])]


class ConflictError(Error):
    """Required constraints cannot all hold. Nothing has changed."""


class UnsolvedError(Error):
    """The solver found no answer, though there may be one. Nothing has changed."""


class CompileError(Error):
    """The source was refused, and none of it ran."""


class LimitError(Error):
    """The script ran out of time or memory, or met a limit on a size or a depth."""


class ScriptError(Error):
    """Any other error that a script raises. Its `kind` says which."""


class PathError(Error, KeyError):
    """The model has no such place."""


class BusyError(Error):
    """The model was used while it was running."""


class RestoreError(Error):
    """The model could not be made again, from a pickle, as a copy or on another thread."""


class ModelWarning(_Report, UserWarning):
    """Something that is allowed, but probably not what was meant."""


_CLASSES: dict[str, type[Error]] = {
    "conflict": ConflictError,
    "unsolved": UnsolvedError,
    "compile": CompileError,
    "limit": LimitError,
    "timeout": LimitError,
    "memory": LimitError,
}


def exception(parts: Mapping[str, Any], raised: BaseException | None, is_a_bad_path: bool) -> BaseException:
    """What to raise for a script's error. If Python code `raised` it, that exception comes back itself."""
    if raised is None:
        return (PathError if is_a_bad_path else _CLASSES.get(parts["kind"], ScriptError))(parts["report"], parts)
    if parts["location"] and hasattr(raised, "add_note"):
        raised.add_note(f"while running the script at {Location(*parts['location'])}")
    return raised


def busy() -> BusyError:
    return BusyError(
        "the model is running, on another thread or in the call that led here; "
        "take turns with a lock, or give each thread its own `model.copy()`"
    )


def warn(parts: Mapping[str, Any]) -> None:
    """Lays the warning at the first caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame, level = frame.f_back, level + 1
    warnings.warn(ModelWarning(parts.get("report", parts["message"]), parts), stacklevel=level)
