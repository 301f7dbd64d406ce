"""The constraint workloads on kiwisolver, each through one standing edit variable, which is its fastest way.

`kiwi.py NAME N` prints a checksum and the seconds that a step takes.
"""

import sys
import time
from collections.abc import Callable, Iterable

from kiwisolver import Solver, Variable

Result = tuple[float, float]
STEPS = range(4000)


def sweep(solver: Solver, edited: Variable, values: Iterable[float], last: float, summed: list[Variable]) -> Result:
    """Times the edits to `values`, then makes one more to `last` for the checksum."""
    edits = list(values)
    start = time.process_time()
    for value in edits:
        solver.suggestValue(edited, value)
        solver.updateVariables()
    seconds = (time.process_time() - start) / len(edits)
    solver.suggestValue(edited, last)
    solver.updateVariables()
    return sum(variable.value() for variable in summed), seconds


def variables(n: int) -> list[Variable]:
    return [Variable() for _ in range(n)]


def chain(n: int, gap: float = 0) -> Result:
    solver, links = Solver(), variables(n)
    for i in range(1, n):
        solver.addConstraint(links[i] == links[i - 1] + gap)
    solver.addEditVariable(links[0], "strong")
    return sweep(solver, links[0], STEPS, 7, links)


def plot(n: int) -> tuple[Solver, Variable, list[Variable], list[Variable]]:
    solver, offset, data, screen = Solver(), Variable(), variables(n), variables(n)
    solver.addEditVariable(offset, 1e8)
    for i in range(n):
        solver.addConstraint((data[i] == i) | "weak")
        solver.addConstraint(screen[i] == data[i] * 10 + offset)
    return solver, offset, data, screen


def fan(n: int) -> Result:
    solver, offset, _, screen = plot(n)
    return sweep(solver, offset, STEPS, 7, screen)


def local(n: int) -> Result:
    solver, offset, data, screen = plot(n)
    solver.suggestValue(offset, 1000)
    solver.addEditVariable(data[7], "strong")
    return sweep(solver, data[7], STEPS, 7, screen)


def layout(n: int) -> Result:
    solver, window, left, width = Solver(), Variable(), variables(n), variables(n)
    solver.addEditVariable(window, "strong")
    solver.suggestValue(window, 60 * n)
    solver.addConstraint(left[0] == 0)
    for i in range(n):
        solver.addConstraint(width[i] >= 10)
        solver.addConstraint((width[i] == 50) | "weak")
        if i:
            solver.addConstraint(left[i] >= left[i - 1] + width[i - 1] + 5)
    solver.addConstraint(left[-1] + width[-1] <= window)
    return sweep(solver, window, (n * (30 + 0.06 * abs(k - 500)) for k in range(1000)), 40 * n, width)


WORKLOADS: dict[str, Callable[[int], Result]] = {
    "chain": chain,
    "flip": lambda n: chain(n, gap=1),
    "fan": fan,
    "local": local,
    "layout": layout,
}

if __name__ == "__main__":
    print(*WORKLOADS[sys.argv[1]](int(sys.argv[2])))
