"""Fills in a table: a DataFrame, or a list of dicts."""

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ._errors import Error, PathError
from ._values import column_of, is_frame

if TYPE_CHECKING:
    from ._model import Model

_CELL_TYPES = (float, str, bool)


def batch(model: "Model", table: Any, solve_for: list[str]) -> Any:
    if is_frame(table):
        named = _named(model, table.columns)
        given = {heading: column_of(table, table.columns.get_loc(heading)) for heading in named}
        frame = table.copy()
        for heading, cells in _fill_in(model, named, given, solve_for).items():
            frame[heading] = cells
        return frame
    rows = list(table)
    if not all(isinstance(row, Mapping) for row in rows):
        raise TypeError("`batch` takes a pandas DataFrame, or a list of dicts")
    if not rows:
        return []
    named = _named(model, dict.fromkeys(heading for row in rows for heading in row))
    filled = _fill_in(model, named, {heading: [row.get(heading) for row in rows] for heading in named}, solve_for)
    answers = zip(*filled.values(), strict=True)
    return [{**row, **dict(zip(filled, cells, strict=True))} for row, cells in zip(rows, answers, strict=True)]


def _spelling(name: str) -> str:
    """What `unit_price` and `Unit Price ($)` have in common."""
    return re.sub(r"\([^()]*\)\s*$|[\s_-]", "", name).lower()


def _named(model: "Model", headings: Iterable[Any]) -> dict[str, str]:
    """The path that each heading names. Those that name none are left out."""
    texts = [heading for heading in headings if isinstance(heading, str)]
    exact = [heading for heading in texts if model._declaration(heading)]
    free = [name for name in model if name not in exact]
    pairs = [(heading, heading) for heading in exact]
    pairs += [(it, name) for it in texts if it not in exact for name in free if _spelling(name) == _spelling(it)]
    named: dict[str, str] = {}
    for heading, path in pairs:
        if model._declaration(path) == "let":
            continue
        if heading in named or path in named.values():
            raise ValueError(f"the column {heading!r} and `{path}` do not name only each other; rename the column")
        named[heading] = path
    if not named:
        raise PathError(f"no column names a variable: the headings are {texts[:12]}, and the model has {free[:12]}")
    return named


def _fill_in(
    model: "Model", named: dict[str, str], given: dict[str, list[Any]], solve_for: list[str]
) -> dict[str, list[Any]]:
    """The columns of the answer: those that were given, the model's other variables, and the errors."""
    others = [name for name in model if name not in named.values() and model._declaration(name) != "let"]
    others = [name for name in others if isinstance(model[name], _CELL_TYPES)]
    paths, inputs = [*named.values(), *others], list(given.values())
    columns, failed, waking = model._try_rows(inputs, paths, solve_for)
    # What a handler does cannot be undone, so such a row gets a model of its own.
    for row in waking:
        own, cells = model.copy(), {path: column[row] for path, column in zip(named.values(), inputs, strict=True)}
        blanks = [path for path, cell in cells.items() if cell is None or (isinstance(cell, float) and cell != cell)]
        try:
            own._set([(path, cell) for path, cell in cells.items() if path not in blanks], solve_for, blanks)
            for path, column in zip(paths, columns, strict=True):
                column[row] = own[path]
        except Exception as error:
            failed.append((row, error))
    errors: list[Any] = [None] * len(columns[0])
    for row, failure in failed:
        errors[row] = f"{failure.kind}: {failure.message}" if isinstance(failure, Error) else repr(failure)
        for position, column in enumerate(columns):
            column[row] = inputs[position][row] if position < len(inputs) else None
    filled = dict(zip([*named, *others], columns, strict=True))
    return {**filled, "row error" if "error" in filled else "error": errors}
