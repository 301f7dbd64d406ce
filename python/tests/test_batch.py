"""`Model.batch`."""

import pandas
import pytest

import holdfast
from holdfast import Model


def test_a_list_of_dicts(sale: Model) -> None:
    rows = [{"id": {1}, "price": 10, "count": 2}, {"price": None, "count": 4, "total": 100}, {"price": 1, "count": 1}]
    first, second, third = sale.batch(rows)
    assert first == {"id": {1}, "price": 10, "count": 2, "total": 20, "error": None}
    assert second["price"] == 25
    assert third["error"].startswith("conflict: ") and (third["price"], third["total"]) == (1, None)
    assert sale["total"] == 60 and sale.batch([]) == []


def test_a_frame_keeps_its_index_and_its_other_columns(sale: Model) -> None:
    columns = {"day": pandas.to_datetime(["2024-01-01", None]), "Count": pandas.array([2, None], dtype="Int64")}
    frame = pandas.DataFrame({**columns, "Total ($)": [float("nan"), 100]}, index=["a", "b"])
    filled = sale.batch(frame)
    assert filled[["Count", "Total ($)", "price"]].to_numpy().tolist() == [[2, 40, 20], [5, 100, 20]]
    assert filled["day"].equals(frame["day"]) and filled["error"].isna().all() and frame["Count"].isna().any()
    assert list(sale.batch(filled).columns) == list(filled.columns)


def test_each_row_agrees_with_asking_alone() -> None:
    model = Model("input a = 2; var x = 1; var y = 1; always { y == a * x + 1; x == 10 / (1 + y) }")
    filled = model.batch([{"a": 1 + row / 500} for row in range(2500)])
    for row in filled[::97]:
        assert row["x"] == pytest.approx(model.what_if({"a": row["a"]}, "x"))


def test_handlers_act_on_their_row_alone() -> None:
    model = Model("var n = 0; var bonus = 0; when n > 5 { bonus += 1 }")
    assert [row["bonus"] for row in model.batch([{"n": 9}, {"n": 1}, {"n": 7}])] == [1, 0, 1]
    assert model["bonus"] == 0


def test_a_table_that_names_nothing_is_refused(sale: Model) -> None:
    with pytest.raises(holdfast.PathError, match="no column names a variable"):
        sale.batch([{"prize": 1}])
