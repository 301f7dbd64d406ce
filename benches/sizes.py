"""Runs each kind of constraint at 1, 10 and 100 times a size: `python3 benches/sizes.py [KIND...]`.

It prints the microseconds for each item, and marks a cliff where ten times the size costs over twice as much for each.
"""

import os
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

HOLDFAST = os.environ.get("HOLDFAST") or str(Path(__file__).resolve().parent.parent / "target/release/holdfast")
MOST_SECONDS = 5
RUNS = 3

XS = "let xs = [i for i in 0..n]\n"
EDIT_EACH = "for i in 0..n { xs[i] = 2 * i + 1 }"
ITEMS = "class Item { var price = 1; var net }\nlet items = [Item() for i in 0..n]\nvar total\n"
SHIFT_ITEMS = "for i in 0..n { items.remove_at(0) }"
MAP = "let m = {}\nfor i in 0..n { m[i] = i }\nvar total\n"

# The smallest size, and a program whose work should be in proportion to `n`.
KINDS: dict[str, tuple[int, str]] = {
    "chain": (1000, XS + "always for i in 1..n { xs[i] == xs[i - 1] + 1 }\nxs[0] = 5\nxs[-1] = 0"),
    "bounds": (1000, XS + "always for x in xs { x >= 0 }\n" + EDIT_EACH),
    "ordering": (100, XS + "always for i in 1..n { xs[i] >= xs[i - 1] + 1 }\nxs[0] = 50"),
    "preferences": (1000, XS + "always for x in xs { weak x == 3 }\n" + EDIT_EACH),
    "live_if": (1000, XS + "var on = true\nalways for x in xs { if on { x == 1 } else { x == 2 } }\non = false"),
    "formula": (1000, XS + "fn f(x) { return x + 1 }\nlet ys = [0 for x in xs]\n"
        "always for i in 0..n { ys[i] == f(xs[i]) }\n" + EDIT_EACH),
    "curve": (100, XS + "always for i in 1..n { xs[i] + sin(xs[i]) / 2 == xs[i - 1]? + 1 }\nxs[0] = 5"),
    "fit": (100, "input ps = [[i, 2 * i + i % 3] for i in 0..n]\nvar a\nvar b\n"
        "always least_squares { for x, y in ps { a * x + b == y } }"),
    "domains": (100, XS + "always for x in xs { x in 0..3 }\nalways for i in 1..n { xs[i] != xs[i - 1] }"),
    "objects": (1000, "class P { var x = 1; var y; always y == 2 * x }\n"
        "class Q { let p = P(); var z; always z == p.y + 1 }\nlet qs = [Q() for i in 0..n]\nfor q in qs { q.z = 9 }"),
    "handlers": (1000, XS + "var seen = 0\nfor i in 0..n { when xs[i] > i { seen += 1 } }\n" + EDIT_EACH),
    "rates": (100, XS + "always for x in xs { der(x) == -x }\nadvance(1)"),
    "edit_under_sum": (100, XS + "var total\nalways total == sum(xs)\n" + EDIT_EACH),
    "push_under_sum": (100, "let xs = []\nvar total\nalways total == sum(xs)\nfor i in 0..n { xs.push(i) }"),
    "push_under_max": (100, "let xs = [0]\nvar top\nalways top == max(xs)\nfor i in 0..n { xs.push(i) }"),
    "pop_under_for": (100, XS + "always for x in xs { x >= 0 }\nfor i in 0..n { xs.pop() }"),
    "shift_under_for": (100, XS + "always for x in xs { x >= 0 }\nfor i in 0..n { xs.remove_at(0) }"),
    "shift_objects": (100, ITEMS + "always for it in items { it.net == 2 * it.price }\n" + SHIFT_ITEMS),
    "shift_under_sum": (100, ITEMS + "always total == sum([it.price for it in items])\n" + SHIFT_ITEMS),
    "keys_under_for": (100, MAP + "always for key in m { m[key] >= 0 }\nfor i in 0..n { m.remove(i) }"),
    "keys_under_sum": (100, MAP + "always total == sum([m[key] for key in m])\nfor i in 0..n { m.remove(i) }"),
    "edit_under_max": (100, XS + "var top\nalways top == max(xs)\n" + EDIT_EACH),
    "one_way_bounds": (100, XS + "always for i in 1..n { xs[i] >= xs[i - 1]? + 1 }\nxs[0] = 50"),
    "one_way_cycles": (100, XS + "let ys = [0 for x in xs]\n"
        "always for i in 1..n { xs[i] + ys[i] == xs[i - 1]?; xs[i] - ys[i] == 1 }\nxs[0] = 50"),
    "curves": (100, "input a = 1\nlet xs = [nil for i in 0..n]\n"
        "always xs[0] == a\nalways for i in 1..n { xs[i] + tanh(xs[i]) == xs[i - 1] + 1 }\na = 5"),
    "curves_one_by_one": (100, "input a = 1\nlet xs = [nil for i in 0..n]\n"
        "always xs[0] == a\nfor i in 1..n { always xs[i] + tanh(xs[i]) == xs[i - 1] + 1 }\na = 5"),
    "bounds_one_by_one": (100, "let xs = [0 for i in 0..n]\nfor i in 1..n { always xs[i] >= xs[i - 1] + 1 }"),
    "floors": (100, XS + "let ys = [nil for x in xs]\nalways for i in 0..n { ys[i] == max(0, xs[i] - 5) }\n"
        "for i in 0..n { ys[i] = 7 }"),
    "alternatives": (100, XS + "always for x in xs { x <= -1 or x >= 1 }\n" + EDIT_EACH),
    "definitions": (100, XS + "constraint twice(a, b) { b = 2 * a; a = b / 2 }\nlet ys = [0 for x in xs]\n"
        "always for i in 0..n { twice(xs[i], ys[i]); ys[i] >= 0 }\n" + EDIT_EACH),
    "handles": (100, XS + "let cs = []\nfor i in 0..n { let c = always weak xs[i] == 3; cs.push(c) }\n"
        "for c in cs { c.disable() }"),
    "goal_seek": (100, "input rate = 0.01\nlet xs = [nil for i in 0..n]\nalways xs[0] == 1\n"
        "always for i in 1..n { xs[i] == xs[i - 1] * (1 + rate / n) }\nsolve for rate { xs[-1] == 2 }"),
    "table": (100, "input xs = steps(0, 1, n)\ninput ys = [x * x for x in xs]\nvar x = 0\nvar y\n"
        "always y == interpolate(x, xs, ys)\nfor i in 0..10 { y = i / 10 }"),
    "all_different": (10, "let xs = [nil for i in 0..n]\nalways { for x in xs { x in 0..n }; all_different(xs) }"),
    "row": (100, "import Rect from \"std/geometry\"\nimport Row from \"std/layout\"\n"
        "let row = Row([Rect(0, 0, 10, 10) for i in 0..n])\nrow.left = 9"),
}  # fmt: skip


def cost_for_each(program: str, size: int) -> float | None:
    """Microseconds, or `None` if it ran out of time."""
    source = f"let n = {size}\nlet start = clock()\n{program}\nprint(clock() - start)\n"
    command = [HOLDFAST, "-", "--quiet", "--timeout", str(MOST_SECONDS)]
    seconds: list[float] = []
    while len(seconds) < RUNS and sum(seconds) < 1:
        ran = subprocess.run(command, input=source, capture_output=True, text=True, check=False)
        if "timeout" in ran.stderr:
            return None
        if ran.returncode:
            sys.exit(ran.stderr)
        seconds.append(float(ran.stdout))
    return 1e6 * min(seconds) / size


def main() -> None:
    print("| Kind | Smallest size | 1× | 10× | 100× | |\n|---|--:|--:|--:|--:|---|")
    for kind in sys.argv[1:] or KINDS:
        size, program = KINDS[kind]
        costs = [cost_for_each(program, size * factor) for factor in (1, 10, 100)]
        is_cliff = any(small is None or large is None or large > 2 * small for small, large in pairwise(costs))
        cells = " | ".join("too slow" if cost is None else f"{cost:.3g}" for cost in costs)
        print(f"| {kind} | {size:,} | {cells} | {'cliff' if is_cliff else ''} |", flush=True)


if __name__ == "__main__":
    main()
