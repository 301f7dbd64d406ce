"""Pickles, threads, processes and Ctrl-C."""

import itertools
import math
import multiprocessing
import pickle
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import holdfast
from holdfast import Model

PIGEONS = "always { for i in 0..40 { v[i] in 1..40 }; for i in 0..40 { for j in 0..i { differ(v[i], v[j]) } } }"


def test_a_pickle_keeps_values_constraints_and_ranks(tmp_path: Path, capsys: pytest.CaptureFixture[str]) -> None:
    log = tmp_path / "log"
    source = 'var a = 1; var b = 1; var c; var xs; always c == a + b; print("once"); write_text(args[0], "")'
    model, items = Model(source, functions={"gamma": math.gamma}, args=[str(log)]), [1]
    model["b"], model["xs"] = 5, items
    items.append(2)
    model.run("var d; always d == gamma(a)")
    with pytest.raises(holdfast.ScriptError):
        model.run("xs.push(7); throw 1")
    log.unlink()
    restored = pickle.loads(pickle.dumps(model))
    for each in [model, restored]:
        each["c"] = 9
        assert each.to_dict() == {"a": 4, "b": 5, "c": 9, "xs": [1, 7], "d": 6}
    assert capsys.readouterr().out == "once\n" and not log.exists()


def test_a_copy_does_not_call_an_action_again() -> None:
    tickets = itertools.count(1)
    model = Model("var mine = ticket()", actions={"ticket": lambda: next(tickets)})
    assert (model.copy()["mine"], next(tickets)) == (1, 2)


def test_what_cannot_be_restored_is_refused(tmp_path: Path, sale: Model) -> None:
    (tmp_path / "data").write_text("old")
    saved = pickle.dumps(Model('let text = read_text("data")', files=tmp_path))
    (tmp_path / "data").write_text("new")
    with pytest.raises(holdfast.RestoreError, match="`text` comes out differently"):
        pickle.loads(saved)
    restore, (version, *state), _ = sale.__reduce__()
    with pytest.raises(holdfast.RestoreError, match="format"):
        restore(version + 1, *state)
    stopped = Model("var n = 0", timeout=0.2)
    with pytest.raises(holdfast.LimitError):
        stopped.run("while true { n += 1 }")
    with pytest.raises(holdfast.RestoreError, match="stopped half way"):
        pickle.dumps(stopped)


def test_very_many_assignments_do_not_pile_up(sale: Model) -> None:
    for step in range(102_000):
        sale["count"] = step
    saved = pickle.dumps(sale)
    assert len(saved) < 100_000 and pickle.loads(saved)["total"] == 20 * 101_999


def with_count(model: Model, count: int) -> Model:
    model["count"] = count
    return model


def test_models_go_to_other_processes_and_come_back(sale: Model) -> None:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert [model["total"] for model in pool.starmap(with_count, [(sale, 1), (sale, 2)])] == [20, 40]


def test_threads_can_take_turns(sale: Model) -> None:
    with ThreadPoolExecutor(1) as pool:
        for count in [1, 2]:
            sale["price"] = 10 * count
            assert pool.submit(with_count, sale, count).result()["total"] == 10 * count * count


def test_a_running_model_lets_other_threads_run_but_not_use_it(tmp_path: Path) -> None:
    started, flag = threading.Event(), tmp_path / "flag"
    model = Model(actions={"started": started.set}, args=[str(flag)], timeout=60)
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(model.run, "started(); while true { try { read_text(args[0]); break } catch e { } }")
        started.wait()
        with pytest.raises(holdfast.BusyError):
            model.run("1")
        flag.write_text("")
        waiting.result()


@pytest.mark.parametrize("source", ["while true { }", PIGEONS])
def test_ctrl_c_interrupts(source: str) -> None:
    press = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    setup = "let v = [nil for i in 0..40]; fn differ(a, b) { return a != b }"
    model = Model(setup, actions={"soon": press.start}, timeout=60)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            model.run(f"soon(); {source}")
    finally:
        signal.signal(signal.SIGINT, before)
    assert model.call("differ", 1, 2)
