"""Exceptions, warnings, and Python functions that a script calls."""

import pickle
from typing import Any

import pytest

import holdfast
from holdfast import Model


def test_a_conflict_carries_its_parts(sale: Model) -> None:
    with pytest.raises(holdfast.ConflictError) as caught:
        sale["price"] = 1
    for error in [caught.value, pickle.loads(pickle.dumps(caught.value))]:
        assert (error.kind, error.constraints[0]) == ("conflict", "price >= 5")
        assert str(error.labels[0][0]) == "sale.hf:5:8"
        assert error.message in str(error) and "always price >= 5" in str(error) and "\x1b" not in str(error)
    assert sale["price"] == 20


@pytest.mark.parametrize(
    ("source", "error"),
    [
        ("var = 1", holdfast.CompileError),
        ("var x = 1; always maximize x", holdfast.UnsolvedError),
        ("while true { }", holdfast.LimitError),
        ("[][0]", holdfast.ScriptError),
    ],
)
def test_each_kind_has_its_class(source: str, error: type[holdfast.Error]) -> None:
    with pytest.raises(holdfast.Error) as caught:
        Model(source, timeout=1)
    assert type(caught.value) is error


def test_a_wrong_path_is_a_key_error(sale: Model) -> None:
    for use in [lambda: sale["totl"], lambda: sale.update(totl=1), lambda: sale.solve_for("totl", {"price": 6})]:
        with pytest.raises(KeyError, match="did you mean `total`"):
            use()


def test_a_warning_points_at_the_caller() -> None:
    with pytest.warns(holdfast.ModelWarning, match="no effect") as caught:
        Model("var a = 1\na == 2\na = 3")
    assert (caught[0].filename, caught[0].message.location.line) == (__file__, 2)


def test_an_exception_of_a_function_comes_back_whole() -> None:
    trouble = LookupError("no such grade", 7)

    def strength(grade: float) -> float:
        if grade > 5:
            raise trouble
        return grade * 100

    model = Model("input grade = 1; var limit; always limit == strength(grade)", functions={"strength": strength})
    model["grade"] = 2
    with pytest.raises(LookupError) as caught:
        model["grade"] = 7
    assert caught.value is trouble and caught.traceback[-1].name == "strength"
    assert model["limit"] == 200
    with pytest.raises(holdfast.ScriptError, match="another"):
        model.run('try { strength(9) } catch e { }; throw "another"')


def test_a_script_cannot_catch_a_request_to_stop() -> None:
    def leave() -> None:
        raise SystemExit

    model = Model("var n = 0", actions={"leave": leave})
    for source in ["while true { try { leave() } catch e { } }", "try { leave() } catch e { }"]:
        with pytest.raises(SystemExit):
            model.run(source)
        model.run("for i in 0..10 { n += 1 }")
    assert model["n"] == 20


def test_a_function_cannot_use_the_model_that_called_it() -> None:
    def peek() -> Any:
        return model["a"]

    model = Model("var a = 1", actions={"peek": peek})
    with pytest.raises(holdfast.BusyError):
        model.run("peek()")
