"""The class `Model`."""

import dataclasses
import html
import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from . import _batch, _journal
from ._errors import Error, RestoreError
from ._native import Engine
from ._values import Opaque

_MOST_SHOWN = 60
_LONGEST_SHOWN = 120


class Inspection(dict[str, Any]):
    """What `holdfast inspect --json` gives. It prints as `holdfast inspect` does."""

    text: str

    def __repr__(self) -> str:
        return self.text


def _paths(paths: str | Iterable[str]) -> list[str]:
    return [paths] if isinstance(paths, str) else list(paths)


class Model(Engine):
    """A running script. `model[path]` reads a place, and `model[path] = value` assigns to it and solves.

    A path is a name, or leads on from one: `"loan.rate"`, `"rows[2].left"`.

    Args:
        source: The script, which is run at once.
        name: What errors call the source.
        functions: Python functions that the script can call, also in constraints. Each must depend on its arguments
            alone, and change nothing.
        actions: Python functions that may do anything. A constraint cannot call them.
        timeout: How many seconds each call into the model may take.
        max_memory: How many bytes its values and constraints may take.
        files: Whether the script may use files, or the one folder in which it may read.
        args: What the script sees as `args`.
        seed: Where the numbers of `random` start from.
    """

    def __init__(
        self,
        source: str = "",
        *,
        name: str = "<model>",
        functions: Mapping[str, Callable[..., Any]] | None = None,
        actions: Mapping[str, Callable[..., Any]] | None = None,
        timeout: float | None = None,
        max_memory: int | None = None,
        files: bool | str | os.PathLike[str] = True,
        args: Sequence[str] = (),
        seed: int = 0,
    ) -> None:
        if not isinstance(source, str):
            raise TypeError("`Model` takes the text of a script; for a file, use `Model.load(path)`")
        access = files if isinstance(files, bool) else os.path.abspath(files)
        self._settings = _journal.Settings(
            dict(functions or {}), dict(actions or {}), timeout, max_memory, access, list(args), seed
        )
        _journal.start(self, self._settings)
        if source:
            self._run(name, source)

    @classmethod
    def load(cls, path: str | os.PathLike[str], **options: Any) -> "Model":
        """Runs a file. The options are those of `Model`."""
        model = cls(**options)
        model._run(*model._read(path))
        return model

    def run(self, source: str, *, name: str = "<source>") -> None:
        """Runs more source, which sees the top-level names of all that ran before."""
        self._run(name, source)

    def call(self, function: str, /, *arguments: Any) -> Any:
        """Calls the function or class that has this top-level name."""
        return self._call(function, arguments)

    def update(self, values: Mapping[str, Any] | None = None, /, **more: Any) -> None:
        """Assigns several values in one step. If they cannot all hold, none is assigned."""
        self._set([*(values or {}).items(), *more.items()], [], [])

    def solve_for(self, unknowns: str | Iterable[str], goal: Mapping[str, Any] | str) -> Any:
        """Moves the unknowns, inputs included, until the goal is met.

        The goal is the values that other places must have, or the lines of a `solve for` block, such as
        `"stress <= 200; minimize mass"`. It gives the value of one unknown, or a dict for several.
        """
        paths = _paths(unknowns)
        if isinstance(goal, str):
            self._run("<goal>", f"solve for {', '.join(paths)} {{\n{goal}\n}}")
        else:
            self._set(list(goal.items()), paths, [])
        return self[unknowns] if isinstance(unknowns, str) else {path: self[path] for path in paths}

    def what_if(
        self,
        values: Mapping[str, Any],
        results: str | Iterable[str] | None = None,
        *,
        solve_for: str | Iterable[str] = (),
    ) -> Any:
        """What the `results` would be after assigning `values`. Nothing changes, and no handler runs.

        It gives the value of one result, or a dict for several. By default they are all the top-level variables.
        """
        paths = _paths(self if results is None else results)
        found = self._what_if(list(values.items()), _paths(solve_for), paths)
        return found[0] if isinstance(results, str) else dict(zip(paths, found, strict=True))

    def batch(self, table: Any, *, solve_for: str | Iterable[str] = ()) -> Any:
        """Solves each row of a DataFrame or a list of dicts from the model's present state, which does not change.

        A cell that is None or NaN is solved for. It gives a table of the same sort, with the model's other variables
        and a column `error`, which says why a row failed.
        """
        return _batch.batch(self, table, _paths(solve_for))

    def inspect(self) -> Inspection:
        """The inputs, the unknowns, the blocks in the order that they are solved, and what is loose or tight."""
        text, parts = self._inspect()
        inspection = Inspection(json.loads(parts))
        inspection.text = text
        return inspection

    def array(self, path: str) -> Any:
        """The value of a place as a NumPy array."""
        import numpy

        return numpy.array(self[path])

    def to_dict(self) -> dict[str, Any]:
        """The top-level variables and constants, without those that hold a function or a handle."""
        return {name: value for name in self if not isinstance(value := self[name], Opaque)}

    def keys(self) -> list[str]:
        """The names of the top-level variables and constants, oldest first."""
        return self._names()

    def __iter__(self) -> Iterator[str]:
        return iter(self._names())

    def __contains__(self, path: object) -> bool:
        return isinstance(path, str) and self._declaration(path) is not None

    def copy(self) -> "Model":
        """Another model in the same state, made by doing again all that was done to this one."""
        model = type(self).__new__(type(self))
        model._restore(*self._history())
        return model

    __copy__ = copy

    def _history(self) -> tuple[_journal.Settings, list[Any]]:
        digests = self._digests()
        journal = self._journal + (_journal.check(digests) if digests else [])
        return dataclasses.replace(self._settings, outcomes=list(self._settings.outcomes)), journal

    def _restore(self, settings: _journal.Settings, journal: list[Any]) -> None:
        self._settings = settings
        _journal.replay(self, settings, journal)

    def _rebuilt(self) -> "Model":
        """For the engine, when it finds itself on another thread."""
        model = Model.__new__(Model)
        model._restore(self._settings, list(self._journal))
        return model

    def _shorten(self, digests: _journal.Digests) -> None:
        """For the engine, when its journal has grown long."""
        _journal.shorten(self._journal, digests)

    def __reduce__(self) -> tuple[Any, ...]:
        settings, journal = self._history()
        _journal.refuse_if_stopped(journal)
        own = {name: value for name, value in vars(self).items() if name != "_settings"}
        return _unpickle, (_journal.FORMAT, type(self), vars(settings), journal), own or None

    def _shown(self) -> list[tuple[str, str, str]]:
        """The declaration, the name and the text of each of the first variables."""

        def text(name: str) -> str:
            try:
                value = self[name]
            except (Error, TypeError, ValueError):
                return "..."
            whole = f"{value:.14g}" if isinstance(value, float) else repr(value)
            return whole if len(whole) <= _LONGEST_SHOWN else whole[:_LONGEST_SHOWN] + "..."

        names = self._names()
        more = [("", f"and {len(names) - _MOST_SHOWN} more", "...")] * (len(names) > _MOST_SHOWN)
        return [(self._declaration(name) or "", name, text(name)) for name in names[:_MOST_SHOWN]] + more

    def __repr__(self) -> str:
        try:
            return f"Model({', '.join(f'{name}={text}' for _, name, text in self._shown())})"
        except Error:
            return "Model(...)"

    def _repr_html_(self) -> str:
        try:
            picture = self.svg()
            return picture[picture.index("<svg") :]
        except Error:
            rows = "".join(f"<tr>{''.join(f'<td>{html.escape(it)}</td>' for it in row)}</tr>" for row in self._shown())
            return f"<table><thead><tr><th></th><th>name</th><th>value</th></tr></thead><tbody>{rows}</tbody></table>"


def _unpickle(version: int, *state: Any) -> Model:
    if version != _journal.FORMAT:
        raise RestoreError(f"this model was pickled in format {version}, and this Holdfast reads {_journal.FORMAT}")
    cls, settings, journal = state
    model: Model = cls.__new__(cls)
    model._restore(_journal.Settings(**settings), journal)
    return model
