"""Builds Holdfast and prints the table of docs/performance.md: `python3 benches/run.py [ROW...]`.

The peers are `luajit` and the packages of benches/requirements.txt. Each program prints a checksum and its seconds for
one step. The two sides of a row run in turn, must agree on the checksum, and keep their best of three.
"""

import math
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

BENCHES = Path(__file__).resolve().parent
HOLDFAST = os.environ.get("HOLDFAST") or str(BENCHES.parent / "target/release/holdfast")
SCRATCH = tempfile.TemporaryDirectory()
RUNS = 3


@dataclass
class Result:
    figure: float
    checksum: float | None = None


Side = Callable[[], Result]


@dataclass
class Row:
    ours: Side
    baseline: Side
    label: str
    unit: str = "s"
    same_work: bool = True


def run(command: list[str]) -> tuple[list[str], int]:
    """The words that a command prints, and its peak memory in bytes."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        assert child.stdout is not None
        words = child.stdout.read().split()
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = status
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return words, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def self_timed(*command: str, column: int = 1) -> Side:
    def measure() -> Result:
        words = run(list(command))[0]
        return Result(float(words[column]), float(words[0]))

    return measure


def peak_memory(*command: str) -> Side:
    return lambda: Result(run(list(command))[1])


def whole_run(times: int, items: int, *command: str) -> Side:
    def measure() -> Result:
        start = time.perf_counter()
        for _ in range(times):
            run(list(command))
        return Result((time.perf_counter() - start) / times / items)

    return measure


def written(name: str, text: str) -> str:
    path = Path(SCRATCH.name) / name
    path.write_text(text)
    return str(path)


def program(name: str, size: int | None = None) -> str:
    path = BENCHES / "programs" / f"{name}.hf"
    if size is None:
        return str(path)
    return written(f"{name}{size}.hf", re.sub(r"(?m)^let n = .*", f"let n = {size}", path.read_text()))


def ours(name: str, size: int | None = None, *flags: str) -> Side:
    return self_timed(HOLDFAST, "run", *flags, program(name, size))


def kiwi(name: str, size: int = 1000) -> Side:
    return self_timed(sys.executable, str(BENCHES / "peers/kiwi.py"), name, str(size))


def compiling(lines: int) -> Side:
    piece = (
        "var a@ = @\n"
        "var b@\n"
        "always b@ == 2 * a@ + 1\n"
        "fn f@(x) { if x > a@ { return [x, b@] } else { return nil } }\n"
        'print("{f@(a@ + 1)}")\n'
    )
    source = "".join(piece.replace("@", str(number)) for number in range(lines // 5))
    return whole_run(3, lines, HOLDFAST, "check", written(f"lines{lines}.hf", source))


def rows() -> dict[str, Row]:
    tenth = "a tenth of the size"
    table = {name: Row(ours(name), kiwi(name), "kiwisolver") for name in ("chain", "flip", "fan", "local")}
    for size in (100, 1000):
        table[f"layout{size}"] = Row(ours("layout", size), kiwi("layout", size), "kiwisolver")
    table["form"] = Row(ours("form"), kiwi("form", 12), "kiwisolver")
    table["chain_once"] = Row(ours("chain_once"), kiwi("chain"), "kiwisolver")
    table["short_lived"] = Row(ours("short_lived"), kiwi("short_lived", 100), "kiwisolver")
    highs = self_timed(sys.executable, str(BENCHES / "peers/highs.py"), "100")
    table["transport"] = Row(ours("transport"), highs, "HiGHS")
    first_solve = self_timed(HOLDFAST, "run", program("resistor_grid"), column=2)
    table["resistor_grid"] = Row(ours("resistor_grid"), first_solve, "the first solve")
    for name in ("objects", "nested"):
        table[name] = Row(ours(name), ours(f"{name}_by_hand"), "hand-written setters")
        memory = [peak_memory(HOLDFAST, "run", program(side)) for side in (name, f"{name}_by_hand")]
        table[f"{name}_memory"] = Row(memory[0], memory[1], "hand-written setters", unit="B")
    table["build_scaling"] = Row(ours("build", 1_000_000), ours("build"), tenth, same_work=False)
    table["grow_scaling"] = Row(ours("grow"), ours("grow", 10_000), tenth, same_work=False)
    for name, size in (("against", 2000), ("ladder", 400), ("columns", 1000), ("shares", 300), ("rope", 20)):
        table[f"{name}_scaling"] = Row(ours(name), ours(name, size), tenth, same_work=False)
    table["compile_scaling"] = Row(compiling(10_000), compiling(1000), tenth)
    for name in ("calls", "sieve", "methods", "trees", "words", "orbits"):
        table[name] = Row(ours(name), self_timed("luajit", "-joff", str(BENCHES / "peers/plain.lua"), name), "LuaJIT")
    empty = written("empty", "")
    table["startup"] = Row(whole_run(200, 1, HOLDFAST, "run", empty), whole_run(200, 1, "luajit", empty), "LuaJIT")
    for name in ("tree", "random_graph", "fields", "captured", "scattered_edits", "churn"):
        table[name] = Row(ours(name), ours(name, None, "--no-compile"), "--no-compile")
    return table


def with_unit(figure: float, unit: str) -> str:
    prefix, scale = next(it for it in zip("Mk mµn", (1e6, 1e3, 1, 1e-3, 1e-6, 0), strict=True) if figure >= it[1])
    return f"{float(f'{figure / (scale or 1e-9):.3g}'):g} {prefix.strip()}{unit}"


def report(name: str, row: Row) -> str:
    pairs = [(row.ours(), row.baseline()) for _ in range(RUNS)]
    a, b = pairs[0][0].checksum, pairs[0][1].checksum
    if row.same_work and a is not None and b is not None and not math.isclose(a, b, rel_tol=1e-6):
        sys.exit(f"{name}: the checksums differ, {a} and {b}")
    mine, theirs = (min(pair[side].figure for pair in pairs) for side in (0, 1))
    cells = [name, with_unit(mine, row.unit), row.label, with_unit(theirs, row.unit), f"{theirs / mine:.3g}×"]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    table = rows()
    if unknown := [name for name in sys.argv[1:] if name not in table]:
        sys.exit(f"there is no row {unknown[0]}; the rows are {', '.join(table)}")
    if "HOLDFAST" not in os.environ:
        subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=BENCHES.parent, check=True)
    print("| Row | Holdfast | Baseline | Its figure | Ratio |\n|---|---:|---|---:|---:|")
    for name in sys.argv[1:] or table:
        print(report(name, table[name]), flush=True)


if __name__ == "__main__":
    main()
