"""The values of a script that Python has no type for, and Python's that a script has none for."""

import decimal
import numbers
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any


class Object:
    """A copy of one of a script's objects, with its fields as attributes.

    Given to a script, `Object("Point", x=1, y=2)` becomes `Point(x: 1, y: 2)`.
    """

    __slots__ = ("__dict__", "_class_name")

    def __init__(self, class_name: str, /, **fields: Any) -> None:
        self._class_name = class_name
        self.__dict__.update(fields)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Object) and (self._class_name, vars(self)) == (other._class_name, vars(other))

    def __repr__(self) -> str:
        return f"{self._class_name}({', '.join(f'{name}={value!r}' for name, value in vars(self).items())})"

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


@dataclass(frozen=True)
class Opaque:
    """Stands for what cannot be copied out of a script, such as a function. It cannot be given back."""

    text: str


def plain(value: Any) -> Any:
    """An array, a frame or an unusual number in Python's own types. Anything else comes back as it is."""
    if is_frame(value):
        return [dict(zip(value.columns, row, strict=True)) for row in zip(*columns_of(value), strict=True)]
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, numbers.Real | decimal.Decimal):
        return float(value)
    return value


def is_frame(value: Any) -> bool:
    """Whether it is a pandas DataFrame, without importing pandas."""
    return hasattr(value, "iloc") and hasattr(value, "columns")


def column_of(frame: Any, position: int) -> list[Any]:
    """The cells of a column, with None for each of pandas' ways to say that one is missing."""
    series = frame.iloc[:, position]
    cells: list[Any] = series.tolist()
    for row in series.isna().to_numpy().nonzero()[0].tolist():
        cells[row] = None
    return cells


def columns_of(frame: Any) -> list[list[Any]]:
    return [column_of(frame, position) for position in range(len(frame.columns))]
