"""The finite-domain workloads on Holdfast, python-constraint and OR-Tools CP-SAT with one thread.

`finite.py HOLDFAST [NAME...]` prints a table of the time to state and solve each, as the best of a few runs. Starting
the process and importing are not counted, and every side must give the same answer.
"""

import argparse
import itertools
import multiprocessing
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from constraint import AllDifferentConstraint, Problem  # type: ignore[import-untyped]
from ortools.sat.python import cp_model

PROGRAMS = Path(__file__).resolve().parent / "programs"
RUNS = 5
CLUES = "800000000003600000070090200050007000000045700000100030001000068008500010090000400"
UNITS = [
    *([9 * i + j for j in range(9)] for i in range(9)),
    *([9 * j + i for j in range(9)] for i in range(9)),
    *([27 * (i // 3) + 3 * (i % 3) + 9 * (j // 3) + j % 3 for j in range(9)] for i in range(9)),
]
# For each job, the machine and the length of its steps.
ROUTES = [
    [(2, 1), (0, 3), (1, 6), (3, 7), (5, 3), (4, 6)],
    [(1, 8), (2, 5), (4, 10), (5, 10), (0, 10), (3, 4)],
    [(2, 5), (3, 4), (5, 8), (0, 9), (1, 1), (4, 7)],
    [(1, 5), (0, 5), (2, 5), (3, 3), (4, 8), (5, 9)],
    [(2, 9), (1, 3), (4, 5), (5, 4), (0, 3), (3, 1)],
    [(1, 3), (3, 3), (5, 9), (0, 10), (4, 4), (2, 1)],
]
TASKS = [task for route in ROUTES for task in route]
HORIZON = sum(length for _, length in TASKS)
IN_SEQUENCE = [(i, i + 1) for i in range(len(TASKS)) if i % 6 != 5]


def safe_queens(columns: list[int]) -> int:
    def attacks(a: int, b: int) -> bool:
        return a != b and abs(columns[a] - columns[b]) in (0, abs(a - b))

    rows = range(len(columns))
    return sum(not any(attacks(a, b) for b in rows) for a in rows)


def plain_queens(n: int, every: bool) -> int:
    problem = Problem()
    problem.addVariables(range(n), range(n))
    for a, b in itertools.combinations(range(n), 2):
        problem.addConstraint(lambda x, y, rows=b - a: x != y and abs(x - y) != rows, (a, b))
    if every:
        return len(problem.getSolutions())
    board = problem.getSolution()
    return safe_queens([board[row] for row in range(n)])


def plain_sudoku() -> int:
    problem = Problem()
    for cell, clue in enumerate(CLUES):
        problem.addVariable(cell, range(1, 10) if clue == "0" else [int(clue)])
    for unit in UNITS:
        problem.addConstraint(AllDifferentConstraint(), unit)
    grid = problem.getSolution()
    return int("".join(str(grid[cell]) for cell in range(9)))


def plain_job_shop() -> int:
    """python-constraint has no objectives, so the deadline is brought forward until there is no schedule."""
    best = HORIZON + 1
    while True:
        problem = Problem()
        for task, (_, length) in enumerate(TASKS):
            problem.addVariable(task, range(best - length - 1, -1, -1))
        for a, b in IN_SEQUENCE:
            problem.addConstraint(lambda x, y, p=TASKS[a][1]: x + p <= y, (a, b))
        for a, b in itertools.combinations(range(len(TASKS)), 2):
            if TASKS[a][0] == TASKS[b][0]:
                problem.addConstraint(lambda x, y, p=TASKS[a][1], q=TASKS[b][1]: x + p <= y or y + q <= x, (a, b))
        starts = problem.getSolution()
        if starts is None:
            return best
        best = max(starts[task] + length for task, (_, length) in enumerate(TASKS))


class Counter(cp_model.CpSolverSolutionCallback):
    count = 0

    def on_solution_callback(self) -> None:
        self.count += 1


def solved(model: cp_model.CpModel, counter: Counter | None = None) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.enumerate_all_solutions = counter is not None
    if solver.solve(model, counter) != cp_model.OPTIMAL:
        raise RuntimeError("CP-SAT did not finish")
    return solver


def sat_queens(n: int, every: bool) -> int:
    model = cp_model.CpModel()
    columns = [model.new_int_var(0, n - 1, "") for _ in range(n)]
    for slope in (0, 1, -1):
        model.add_all_different(column + slope * row for row, column in enumerate(columns))
    if every:
        counter = Counter()
        solved(model, counter)
        return counter.count
    solver = solved(model)
    return safe_queens([solver.value(column) for column in columns])


def sat_sudoku() -> int:
    model = cp_model.CpModel()
    grid = [model.new_int_var(int(clue) or 1, int(clue) or 9, "") for clue in CLUES]
    for unit in UNITS:
        model.add_all_different(grid[cell] for cell in unit)
    solver = solved(model)
    return int("".join(str(solver.value(cell)) for cell in grid[:9]))


def sat_job_shop() -> int:
    model = cp_model.CpModel()
    finish = model.new_int_var(0, HORIZON, "")
    starts = [model.new_int_var(0, HORIZON, "") for _ in TASKS]
    for a, b in IN_SEQUENCE:
        model.add(starts[a] + TASKS[a][1] <= starts[b])
    for last in range(5, len(TASKS), 6):
        model.add(starts[last] + TASKS[last][1] <= finish)
    for machine in range(6):
        own = [(start, length) for start, (used, length) in zip(starts, TASKS, strict=True) if used == machine]
        model.add_no_overlap(model.new_fixed_size_interval_var(start, length, "") for start, length in own)
    model.minimize(finish)
    return solved(model).value(finish)


@dataclass(frozen=True)
class Run:
    seconds: float
    answer: int


WORKLOADS: dict[str, tuple[Callable[[], int], Callable[[], int]]] = {
    "queens_all": (partial(plain_queens, 8, True), partial(sat_queens, 8, True)),
    "queens_one": (partial(plain_queens, 60, False), partial(sat_queens, 60, False)),
    "sudoku": (plain_sudoku, sat_sudoku),
    "job_shop": (plain_job_shop, sat_job_shop),
}


def timed(work: Callable[[], int]) -> Run:
    start = time.process_time()
    answer = work()
    return Run(time.process_time() - start, answer)


def run_peer(work: Callable[[], int], patience: float) -> Run | None:
    """The best run, or None if one does not finish in time. A run of over two seconds is not repeated."""
    runs: list[Run] = []
    with multiprocessing.Pool(1) as pool:
        while len(runs) < RUNS and all(run.seconds < 2 for run in runs):
            try:
                runs.append(pool.apply_async(timed, (work,)).get(patience))
            except multiprocessing.TimeoutError:
                return None
    return min(runs, key=lambda run: run.seconds)


def run_holdfast(binary: str, name: str) -> Run:
    command = [binary, "run", str(PROGRAMS / f"{name}.hf")]
    outputs = [subprocess.check_output(command, text=True).split() for _ in range(RUNS)]
    return min((Run(float(seconds), int(answer)) for answer, seconds in outputs), key=lambda run: run.seconds)


def compared(ours: Run, theirs: Run | None, patience: float) -> str:
    if theirs is None:
        return f"over {patience:g} s"
    if theirs.answer != ours.answer:
        raise RuntimeError(f"the answers differ: {ours.answer} and {theirs.answer}")
    return f"{theirs.seconds * 1000:.1f} ms ({theirs.seconds / ours.seconds:.1f}x)"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("holdfast", help="the path of a release build")
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(WORKLOADS))
    parser.add_argument("--patience", type=float, default=60, help="seconds to wait for a peer")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(WORKLOADS):
        parser.error(f"no workload is called {min(unknown)}")
    print(f"{'':12}{'Holdfast':>12}{'python-constraint':>24}{'CP-SAT':>24}")
    for name in arguments.names or WORKLOADS:
        ours = run_holdfast(arguments.holdfast, name)
        plain, sat = (
            compared(ours, run_peer(work, arguments.patience), arguments.patience) for work in WORKLOADS[name]
        )
        print(f"{name:12}{ours.seconds * 1000:9.2f} ms{plain:>24}{sat:>24}", flush=True)


if __name__ == "__main__":
    main()
