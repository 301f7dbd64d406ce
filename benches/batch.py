"""Builds Holdfast and times `--batch` on a model of five equations: `python3 benches/batch.py`.

Each kind of table runs at two lengths, to show that memory stays flat. Every row of the output is checked.
"""

import csv
import math
import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

BENCHES = Path(__file__).resolve().parent
HOLDFAST = os.environ.get("HOLDFAST") or str(BENCHES.parent / "target/release/holdfast")
COLUMNS = ["price", "count", "discount", "gross"]
LENGTHS = [100_000, 1_000_000]
# The columns that a row may leave empty.
# Going backwards, three of the equations must be solved together.
KINDS = {"forwards": ["gross"], "backwards": ["price"], "mixed": COLUMNS}


def gross(price: float, count: float, discount: float) -> float:
    return price * count * (1 - discount) * 1.2


def write_table(path: Path, length: int, unknowns: list[str]) -> None:
    chance = random.Random(1)
    with path.open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["id", *COLUMNS])
        for number in range(length):
            given = [chance.randint(100, 9999) / 100, chance.randint(1, 50), chance.randint(1, 30) / 100]
            cells = [f"{value:.12g}" for value in [*given, gross(*given)]]
            cells[COLUMNS.index(chance.choice(unknowns))] = ""
            table.writerow([f"order {number}", *cells])


def fill_in(table: Path, filled: Path) -> tuple[float, int]:
    """The processor's seconds, and the peak memory in bytes, which is never below this script's own."""
    command = [HOLDFAST, str(BENCHES / "programs/sale.hf"), "--batch", str(table)]
    with filled.open("w") as output, subprocess.Popen(command, stdout=output) as child:
        _, child.returncode, usage = os.wait4(child.pid, 0)
    if child.returncode:
        sys.exit(f"{' '.join(command)} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def check(table: Path, filled: Path) -> None:
    with table.open(newline="") as before, filled.open(newline="") as after:
        for given, row in zip(csv.DictReader(before), csv.DictReader(after), strict=True):
            *inputs, result = (float(row[column]) for column in COLUMNS)
            is_kept = all(not given[column] or float(given[column]) == float(row[column]) for column in COLUMNS)
            if not (is_kept and math.isclose(gross(*inputs), result, rel_tol=1e-8)):
                sys.exit(f"{given} became {row}")


def main() -> None:
    if "HOLDFAST" not in os.environ:
        subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=BENCHES.parent, check=True)
    print("| Table | Rows | Rows a second | Peak memory |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        table, filled = Path(scratch, "table.csv"), Path(scratch, "filled.csv")
        for kind, unknowns in KINDS.items():
            for length in LENGTHS:
                write_table(table, length, unknowns)
                seconds, peak = fill_in(table, filled)
                check(table, filled)
                print(f"| {kind} | {length:,} | {length / seconds:,.0f} | {peak / 2**20:.1f} MB |", flush=True)


if __name__ == "__main__":
    main()
