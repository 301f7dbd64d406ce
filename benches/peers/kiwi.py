"""The constraint workloads on kiwisolver, through standing edit variables where it can, which is its fastest way.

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


def form(n: int) -> Result:
    solver, width, height = Solver(), Variable(), Variable()
    solver.addEditVariable(width, 1e9)
    solver.addEditVariable(height, 1e9)
    label, field_left, field, button_left, button, top, tall = (variables(n) for _ in range(7))
    for i in range(n):
        for constraint in (
            field_left[i] == label[i] + 18,
            button_left[i] == field_left[i] + field[i] + 8,
            button_left[i] + button[i] + 10 <= width,
            label[i] >= 40,
            field[i] >= 60,
            button[i] >= 30,
            tall[i] >= 16,
            (button[i] == 80) | "strong",
            (label[i] == 100) | "medium",
            (field[i] == 300 + 20 * (i % 4)) | "weak",
            (tall[i] == 30) | "weak",
            *((label[i] == label[0], top[i] == top[i - 1] + tall[i - 1] + 6) if i else (top[i] == 10,)),
        ):
            solver.addConstraint(constraint)
    solver.addConstraint(top[-1] + tall[-1] + 10 <= height)
    sizes = [(400, 600), (600, 400), (250, 300), (1200, 800), (200, 350), (540, 420)] * 500
    start = time.process_time()
    for across, down in sizes:
        solver.suggestValue(width, across)
        solver.suggestValue(height, down)
        solver.updateVariables()
    return sum(variable.value() for variable in label + field + tall), (time.process_time() - start) / len(sizes)


def edit(solver: Solver, edited: Variable, values: Iterable[float]) -> None:
    solver.addEditVariable(edited, "strong")
    for value in values:
        solver.suggestValue(edited, value)
        solver.updateVariables()
    solver.removeEditVariable(edited)


def short_lived(n: int) -> Result:
    """It has no products of variables, so it starts with the final scale and is spared those edits."""
    rounds, start = 100, time.process_time()
    for _ in range(rounds):
        solver, links = Solver(), variables(n + 1)
        for i in range(n):
            solver.addConstraint(links[i + 1] == links[i])
        edit(solver, links[0], range(100))
        checksum = links[-1].value()
        solver, offset, data, screen = Solver(), Variable(), variables(n), variables(n)
        for i in range(n):
            solver.addConstraint((data[i] == i) | "weak")
            solver.addConstraint(screen[i] == data[i] * 5 + offset)
        solver.addConstraint((offset == 1000) | "medium")
        for edited, value in ((data[-1], 17), (screen[-1], 1050), (offset, 2000)):
            edit(solver, edited, [value] * 10)
        checksum += screen[7].value()
    return checksum, (time.process_time() - start) / rounds


WORKLOADS: dict[str, Callable[[int], Result]] = {
    "chain": chain,
    "flip": lambda n: chain(n, gap=1),
    "fan": fan,
    "local": local,
    "layout": layout,
    "form": form,
    "short_lived": short_lived,
}

if __name__ == "__main__":
    print(*WORKLOADS[sys.argv[1]](int(sys.argv[2])))
