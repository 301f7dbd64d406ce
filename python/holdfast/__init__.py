"""Holdfast from Python: models where you state a relation once and it stays true, in every direction.

>>> model = Model("input price = 20; input count = 3; var total; always total == price * count")
>>> model["count"] = 4
>>> model.solve_for("price", {"total": 100})
25.0
"""

import os as _os

from . import _native
from ._errors import (
    BusyError,
    CompileError,
    ConflictError,
    Error,
    LimitError,
    Location,
    ModelWarning,
    PathError,
    RestoreError,
    ScriptError,
    UnsolvedError,
)
from ._model import Inspection, Model
from ._native import __version__
from ._values import Object, Opaque

__all__ = [
    "BusyError",
    "CompileError",
    "ConflictError",
    "Error",
    "Inspection",
    "LimitError",
    "Location",
    "Model",
    "ModelWarning",
    "Object",
    "Opaque",
    "PathError",
    "RestoreError",
    "ScriptError",
    "UnsolvedError",
    "__version__",
]

# Tracebacks and pickles then name each class as it is imported.
for _name in __all__[:-1]:
    globals()[_name].__module__ = __name__

if hasattr(_os, "register_at_fork"):
    _os.register_at_fork(after_in_child=_native.forget_ticker)
