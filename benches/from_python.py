"""Times the Python package against kiwisolver and SciPy: `pip install ./python`, then `python benches/from_python.py`.

Each figure is processor time, as the best of five runs. The answers of both sides are compared.
"""

import math
import time
from collections.abc import Callable

import holdfast
import kiwisolver
import numpy
import pandas  # type: ignore[import-untyped]
from scipy.optimize import brentq  # type: ignore[import-untyped]

LINKS = 1000
ROWS = 100_000
# The friction of a pipe, by Colebrook's equation, in which it stands on both sides.
PIPE = """
input reynolds = 1e5
input roughness = 1e-4
var friction = 0.02
var slip = 7
always slip * sqrt(friction) == 1
always slip == -2 * log10(roughness / 3.7 + 2.51 / (reynolds * sqrt(friction)))
"""


def best(work: Callable[[], object]) -> float:
    times = []
    for _ in range(5):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def chain() -> tuple[float, float]:
    """The seconds of an edit at one end and a read at the other."""
    model = holdfast.Model(
        f"input first = 0; var last; let v = [0 for i in 0..{LINKS - 1}]\n"
        "always { v[0] == first + 1; for i in 1..len(v) { v[i] == v[i - 1] + 1 }; last == v[len(v) - 1] + 1 }"
    )
    solver, variables = kiwisolver.Solver(), [kiwisolver.Variable() for _ in range(LINKS + 1)]
    for before, after in zip(variables, variables[1:], strict=False):
        solver.addConstraint(after == before + 1)
    first, last = variables[0], variables[-1]
    solver.addEditVariable(first, "strong")
    values = [float(value) for value in range(20_000)]

    def ours() -> None:
        for value in values:
            model["first"] = value
            assert model["last"] == value + LINKS

    def theirs() -> None:
        for value in values:
            solver.suggestValue(first, value)
            solver.updateVariables()
            assert last.value() == value + LINKS

    return best(ours) / len(values), best(theirs) / len(values)


def cycle() -> tuple[float, float]:
    """The seconds of one row."""
    chance = numpy.random.default_rng(1)
    frame = pandas.DataFrame({"reynolds": 10 ** chance.uniform(4, 7, ROWS), "roughness": chance.uniform(0, 0.01, ROWS)})
    model = holdfast.Model(PIPE)

    def gap(friction: float, reynolds: float, roughness: float) -> float:
        return 1 / math.sqrt(friction) + 2 * math.log10(roughness / 3.7 + 2.51 / (reynolds * math.sqrt(friction)))

    def theirs() -> list[float]:
        return [brentq(gap, 0.001, 0.2, args=tuple(row)) for row in frame.to_numpy().tolist()]

    assert numpy.allclose(model.batch(frame)["friction"], theirs(), rtol=1e-7)
    return best(lambda: model.batch(frame)) / ROWS, best(theirs) / ROWS


def main() -> None:
    print("| Work | Holdfast | Against | Its time | Ratio |\n|---|---:|---|---:|---:|")
    for work, peer, (ours, theirs) in [
        (f"An edit and a read through {LINKS:,} equations", "kiwisolver", chain()),
        (f"A row of {ROWS:,} through a nonlinear cycle", "A loop over `brentq`", cycle()),
    ]:
        print(f"| {work} | {ours * 1e6:.3g} µs | {peer} | {theirs * 1e6:.3g} µs | {theirs / ours:.3g}× |")


if __name__ == "__main__":
    main()
