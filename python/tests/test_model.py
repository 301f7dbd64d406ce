"""Reading, assigning and asking, and values that cross both ways."""

import doctest
import re
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy
import pytest

import holdfast
from holdfast import Model, Object

ROOT = Path(__file__).resolve().parents[2]


def test_assigning_and_asking_backwards(sale: Model) -> None:
    sale["count"] = 4
    assert sale["total"] == 80
    assert sale.what_if({"total": 40}, "price", solve_for="price") == 10
    assert sale.what_if({"count": 1}) == {"price": 20, "count": 1, "total": 20}
    assert sale.solve_for("price", {"total": 100}) == 25
    assert sale.solve_for(["count"], "total == 50") == {"count": pytest.approx(2)}
    sale.update({"price": 6}, count=7)
    assert sale.to_dict() == {"price": 6, "count": 7, "total": 42}
    assert "total == price * count" in sale.explain("total")
    assert [place["name"] for place in sale.inspect()["inputs"]] == ["price", "count"]
    assert "total" in sale and "totl" not in sale


def test_values_cross_both_ways() -> None:
    model = Model("var x; class Point { var x = 0; var y = 0 }; fn twice(n) = 2 * n")
    for value in [None, True, 0.1, "é", [1, [2]], {"a": {1: None}}, Object("Point", x=1, y=2)]:
        model["x"] = value
        assert model["x"] == value
    assert model["x"].y == model["x.y"] == 2
    model["x"] = numpy.arange(4).reshape(2, 2)
    assert model["x[1][0]"] == 2 and model.array("x").shape == (2, 2)
    assert [model.call("twice", n) for n in [numpy.int32(1), numpy.float32(1), Decimal(1)]] == [2, 2, 2]


def test_what_a_script_cannot_hold_is_refused() -> None:
    model, endless = Model("var x = 1"), []
    endless.append(endless)
    for value, error in [({1}, TypeError), (1j, TypeError), (2**53 + 1, OverflowError), (endless, ValueError)]:
        with pytest.raises(error):
            model["x"] = value
    assert model["x"] == 1


def test_a_file_imports_and_prints(tmp_path: Path, capsys: pytest.CaptureFixture[str]) -> None:
    (tmp_path / "size.hf").write_text("let size = 3")
    (tmp_path / "main.hf").write_text('import size from "size.hf"\nprint("é", size, args)')
    Model.load(tmp_path / "main.hf", args=["a"])
    assert capsys.readouterr().out == 'é 3 ["a"]\n'
    with pytest.raises(holdfast.CompileError, match="no access to files"):
        Model.load(tmp_path / "main.hf", files=False)


def test_a_notebook_gets_a_table_or_the_picture() -> None:
    assert "<td>&#x27;&lt;b&gt;&#x27;</td>" in Model('var tag = "<b>"')._repr_html_()
    assert Model('import Circle from "std/geometry"; show(Circle(radius: 4))')._repr_html_().startswith("<svg")


def test_importing_needs_neither_pandas_nor_numpy() -> None:
    code = "import sys, holdfast; holdfast.Model('var a = 1').batch([{'a': 2}]); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout.split()
    assert "holdfast" in loaded and not {"pandas", "numpy"} & set(loaded)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "python/holdfast/__init__.py"])
def test_the_examples_in_the_manual(page: str) -> None:
    text = re.sub(r'(?m)^(```|""")$', "", (ROOT / page).read_text(encoding="utf-8"))
    examples = doctest.DocTestParser().get_doctest(text, {"Model": Model}, page, page, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
    assert attempted > 0 and failed == 0
