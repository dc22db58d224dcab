"""The record of faults, and how the POSIX port recovers from one."""

import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coastwise_unit import faults
from coastwise_unit.advice import Advice
from coastwise_unit.nmea import advice_sentence
from coastwise_unit.ports import posix
from coastwise_unit.store import Store
from coastwise_unit.unit import Unit
from support.commands import refusal
from support.pico import fix, short_table


@pytest.fixture
def store(tmp_path):
    return Store(str(tmp_path))


@pytest.fixture
def host(tmp_path, store, monkeypatch):
    """Runs the port on a list of inputs, which come 100 ms apart. The input "crash" does that."""
    receive = Unit.receive
    monkeypatch.setattr(
        Unit, "receive", lambda unit, data: 1 // 0 if data == "crash" else receive(unit, data)
    )

    def run(inputs, table=None, first_tick=0):
        path, sent, left, reads = tmp_path / "table.cwt", [], iter(inputs), [0]
        path.write_bytes(table or short_table())
        monkeypatch.setattr(posix.Host, "ticks", lambda _: (first_tick + 100 * reads[0]) % 2**30)

        def read(nap_ms):
            reads[0] += 1
            for data in left:
                return data
            raise posix.LineLostError

        with pytest.raises(posix.LineLostError):
            posix.Host(posix.Settings(str(path), str(tmp_path)), read, sent.append).run()
        return sent

    return run


def test_the_ports_blank_is_the_cores():
    assert advice_sentence(b"", Advice()) == faults.NO_ADVICE


def test_a_repeated_fault_is_counted_and_comes_first(store):
    for fault in ("one", "two", "one"):
        faults.record(store, fault, streak=1)
    assert faults.recall(store) == [(2, "one"), (1, "two")]


def test_the_record_is_bounded(store):
    for number in range(50):
        faults.record(store, f"{number} " + "ø\n" * 500, streak=1)
    assert [fault.split()[0] for _, fault in faults.recall(store)] == [str(n) for n in range(49, 41, -1)]
    assert len(store.load("faults")) < 1024


@given(st.sampled_from([b"", b"coastwise faults 1\n", b"coastwise faults 2\n1 "]), st.binary())
def test_a_damaged_record_does_not_stop_the_next(tmp_path_factory, header, damage):
    store = Store(str(tmp_path_factory.mktemp("store")))
    store.save("faults", header + damage)
    faults.record(store, "the next", streak=1)
    assert faults.recall(store)[0] == (1, "the next")


def test_a_crash_blanks_the_advice_is_recorded_and_advice_resumes(host, store):
    sent = host([fix(0), "crash", fix(1)])
    assert [sentence.split(b",")[2] for sentence in sent] == [b"POWER", b"NONE", b"POWER"]
    [(count, fault)] = faults.recall(store)
    assert count == 1
    assert fault.startswith("test_faults.py in <lambda>: ")
    assert "ZeroDivisionError" in fault


def test_a_crash_loop_is_recorded_three_times_and_stays_blank(host, store):
    sent = host(itertools.repeat("crash", 1000))
    assert set(sent) == {faults.NO_ADVICE}
    assert len(sent) >= 99  # once a second, for 100 s
    assert faults.recall(store)[0][0] == 3


def test_faults_are_recorded_again_after_ten_sound_minutes(host, store):
    host(["crash"] * 200 + [b""] * 6200 + ["crash"])
    assert faults.recall(store)[0][0] == 4


def test_a_damaged_table_gives_none(host, capsys):
    [answer] = host([fix(0)], table=short_table()[:-1])
    assert answer.startswith(b"$PCWA,080000.00,NONE,")
    assert "the table is damaged" in capsys.readouterr().err


@pytest.mark.parametrize(("silent_ticks", "blanks"), [(29, 0), (30, 1), (50, 3)])
def test_silence_is_timed_across_the_wrap_of_the_ticks(host, silent_ticks, blanks):
    sent = host([fix(0)] + [b""] * silent_ticks, first_tick=2**30 - 1500)
    assert sent[1:] == [faults.NO_ADVICE] * blanks


def test_the_unit_needs_a_table_or_a_store():
    assert "--store" in refusal("unit", "--port", "loop://")
