"""Builds Holdfast and times a model of a project's finances: `python3 benches/finance.py`.

It states and solves the model at several lengths, and then sets an edit of the price beside SciPy's `fsolve` on the
same equations from the same values. Both must give the same net present value and rate of return.
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import fsolve  # type: ignore[import-untyped]

BENCHES = Path(__file__).resolve().parent
HOLDFAST = os.environ.get("HOLDFAST") or str(BENCHES.parent / "target/release/holdfast")
LENGTHS = [10, 30, 100, 300]
YEARS = 30
EDITS = 2000
DEBT, EQUITY = 7_200_000, 4_800_000
Vector = NDArray[np.float64]


def ours(source: str) -> tuple[float, list[float]]:
    """The least processor time of three runs, and the numbers printed."""
    times = []
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "finance.hf")
        path.write_text(source)
        for _ in range(3):
            with subprocess.Popen([HOLDFAST, str(path)], stdout=subprocess.PIPE, text=True) as child:
                output = child.stdout.read() if child.stdout else ""
                _, child.returncode, usage = os.wait4(child.pid, 0)
            if child.returncode:
                sys.exit("the model failed")
            times.append(usage.ru_utime + usage.ru_stime)
    return min(times), [float(word) for word in output.split()]


def model(years: int, edits: int) -> str:
    source = (BENCHES / "programs/finance.hf").read_text()
    return source.replace("let n = 30", f"let n = {years}").replace("let edits = 0", f"let edits = {edits}")


def residuals(values: Vector, price: float) -> Vector:
    opening, ebitda, interest, tax, cash, repay, closing, dividend = values[:-2].reshape(8, YEARS)
    npv, irr = values[-2:]
    number = np.arange(1, YEARS + 1)
    return np.concatenate([
        opening - np.concatenate([[DEBT], closing[:-1]]),
        ebitda - ((price - 22) * 100_000 * 1.03 ** (number - 1) - 800_000),
        interest - 0.07 * (opening + closing) / 2,
        tax - np.maximum(0, 0.25 * (ebitda - 1_200_000 - interest)),
        cash - (ebitda - interest - tax),
        repay - np.minimum(opening, np.maximum(0, cash)),
        closing - (opening - repay),
        dividend - (cash - repay),
        [npv - (np.sum(dividend / 1.1**number) - EQUITY), np.sum(dividend / (1 + irr) ** number) - EQUITY],
    ])


def scipy_edit() -> tuple[float, Vector]:
    """The least processor time of five edits from a price of 50 to 49, and their answer."""
    before = np.concatenate([np.full(8 * YEARS + 1, 1e6), [0.1]])
    for _ in range(3):
        before = fsolve(residuals, before, args=(50,), full_output=True)[0]
    times = []
    for _ in range(5):
        start = time.process_time()
        after = fsolve(residuals, before, args=(49,), full_output=True)[0]
        times.append(time.process_time() - start)
    return min(times), after


def main() -> None:
    if "HOLDFAST" not in os.environ:
        subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=BENCHES.parent, check=True)
    idle, _ = ours("")
    print("| Years | Stating and solving | For each year |\n|---:|---:|---:|")
    for years in LENGTHS:
        seconds = ours(model(years, 0))[0] - idle
        print(f"| {years} | {seconds * 1e3:.1f} ms | {seconds / years * 1e6:.0f} µs |", flush=True)
    edited, found = ours(model(YEARS, EDITS))
    edit = (edited - ours(model(YEARS, 0))[0]) / EDITS
    peer, expected = scipy_edit()
    if not all(math.isclose(a, b, rel_tol=1e-6) for a, b in zip(found, expected[-2:], strict=True)):
        sys.exit(f"Holdfast gives {found}, and SciPy {expected[-2:]}")
    print(f"\nAn edit at {YEARS} years takes {edit * 1e6:.0f} µs.")
    print(f"fsolve takes {peer * 1e3:.1f} ms, which is {peer / edit:.0f} times as long.")


if __name__ == "__main__":
    main()
