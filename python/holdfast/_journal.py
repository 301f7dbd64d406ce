"""Makes a model again from what was done to it.

A program has one answer, so its steps give back everything, constraints and ranks included. The values are checked on
the way, because a file, the clock or a Python function may now give something else.

A journal is a flat list of pairs: a path and the value assigned to it, or None and `(ending, (method, *arguments))`.
"""

import copy
import itertools
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ._errors import RestoreError
from ._native import Engine

FORMAT = 1
"""The version of what a pickle holds."""

Digests = list[tuple[str, int]]
"""For each top-level variable, a number that stands for its value."""


@dataclass
class Settings:
    """All that a model starts from."""

    functions: dict[str, Callable[..., Any]]
    actions: dict[str, Callable[..., Any]]
    timeout: float | None
    max_memory: int | None
    files: bool | str
    args: list[str]
    seed: int
    outcomes: list[tuple[Any, Exception | None]] = field(default_factory=list)
    """What each call of an action gave or raised, so that none is called twice for one step."""


def start(engine: Engine, settings: Settings) -> None:
    outcomes, calls = settings.outcomes, itertools.count()

    def recorded(action: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            number = next(calls)
            if number == len(outcomes):
                outcomes.append((None, None))
                try:
                    outcomes[number] = (copy.deepcopy(action(*arguments)), None)
                except Exception as error:
                    outcomes[number] = (None, error)
            result, raised = outcomes[number]
            if raised:
                raise raised
            return result

        return call

    functions = [(name, function, True) for name, function in settings.functions.items()]
    functions += [(name, recorded(action), False) for name, action in settings.actions.items()]
    engine._start(settings, functions, threading.current_thread() is threading.main_thread())


def check(digests: Digests) -> list[Any]:
    """The entry that says what the values must be at this point."""
    return [None, ("done", ("_check", digests))]


def _pairs(journal: list[Any]) -> Iterator[tuple[Any, Any]]:
    return zip(journal[::2], journal[1::2], strict=True)


def refuse_if_stopped(journal: list[Any]) -> None:
    if any(path is None and entry[0] == "stopped" for path, entry in _pairs(journal)):
        raise RestoreError("the model cannot be made again, because a step was stopped half way; load it afresh")


def replay(engine: Engine, settings: Settings, journal: list[Any]) -> None:
    """Brings a new engine to the state that the journal describes, without printing or writing anything."""
    refuse_if_stopped(journal)
    start(engine, settings)
    engine._set_replaying(True)
    for path, entry in _pairs(journal):
        ending, (method, *arguments) = entry if path is None else ("done", ("__setitem__", path, entry))
        if method == "_check":
            _compare(arguments[0], engine._digests() or [])
            continue
        try:
            getattr(engine, method)(*arguments)
        except Exception as error:
            if ending == "done":
                raise RestoreError(f"the model cannot be made again, because a step now fails:\n{error}") from error
        else:
            if ending != "done":
                raise RestoreError("the model cannot be made again, because a step that failed now goes through")
    engine._set_replaying(False)
    engine._journal[:] = journal


def _compare(before: Digests, now: Digests) -> None:
    if differing := sorted({name for name, _ in set(before) ^ set(now)}):
        raise RestoreError(
            f"the model cannot be made again, because `{differing[0]}` comes out differently; it may depend on the "
            "clock, on a file or a function that has changed, or on the order of very many assignments"
        )


def shorten(journal: list[Any], digests: Digests) -> None:
    """Keeps only the last of each kind of assignment since the last other step. The check shows if that is too few."""
    last: dict[Any, tuple[Any, Any]] = {}
    end = len(journal)
    for path, entry in zip(journal[-2::-2], journal[::-2], strict=True):
        kind = path
        if path is None:
            ending, (method, *arguments) = entry
            if (ending, method) != ("done", "_set"):
                break
            values, solve_for, blanks = arguments
            kind = (tuple(name for name, _ in values), tuple(solve_for), tuple(blanks))
        if kind not in last:
            last[kind] = (path, entry)
        end -= 2
    journal[end:] = [item for pair in reversed(last.values()) for item in pair] + check(digests)
