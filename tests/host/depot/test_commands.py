"""`coastwise depot`, as a technician runs it, against `coastwise unit` and simulated serial servers."""

import os
import select
import stat
import subprocess
import sys
from contextlib import ExitStack, closing

import pytest
import serial

from coastwise.depot.keys import read_key
from coastwise.depot.local_unit import find_micropython
from coastwise.depot.serial_line import open_port
from coastwise.depot.store_lock import locked
from coastwise.errors import InputError, OperationError
from coastwise_hil.benchmark.simulated_fleet import simulated_fleet
from coastwise_unit.ports.loop import Loop
from support.commands import coastwise
from support.depot import PATIENT, depot, sha256, table
from support.pico import fix
from support.terminals import null_modem, raw_terminal


@pytest.fixture
def key(tmp_path):
    depot("keygen", "-o", tmp_path / "fleet.key")
    return tmp_path / "fleet.key"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / f"{sha256(content)}.cwt"
        path.write_bytes(content)
        return path

    return save


def test_a_key_is_private_new_each_time_and_never_overwritten(key, tmp_path):
    content = key.read_bytes()
    assert "exists already" in depot("keygen", "-o", key, error=InputError)
    assert key.read_bytes() == content
    assert os.name == "nt" or stat.S_IMODE(key.stat().st_mode) == 0o600
    depot("keygen", "-o", tmp_path / "second")
    assert read_key(tmp_path / "second") != read_key(key)


def test_a_key_survives_an_editor_but_not_a_loss(key):
    text, secret = key.read_text(), read_key(key)
    for encoding in ("utf-8-sig", "utf-16"):
        key.write_text(text, encoding, newline="\r\n")
        assert read_key(key) == secret
    for spoilt, message in ((text[:-3], "not a whole"), (text.replace("key 1", "key 2"), "format 2")):
        key.write_text(spoilt)
        with pytest.raises(InputError, match=message) as raised:
            read_key(key)
        assert secret.hex()[:8] not in str(raised.value)


def test_installing_again_keeps_tables_and_logs_and_says_what_changed(key, tmp_path):
    store = tmp_path / "store"
    depot("install", "--store", store, "--key", key, "--name", "A")
    (store / "logs").mkdir()
    kept = [store / "table.cwt", store / "logs" / "1.cwl"]
    for path in kept:
        path.write_bytes(b"kept")
    depot("keygen", "-o", tmp_path / "new.key")
    notes = depot("install", "--store", store, "--key", tmp_path / "new.key", "--name", "B")["notes"]
    assert notes[:2] == ["It was called 'A'.", "It held another key, which no longer opens it."]
    assert [path.read_bytes() for path in kept] == [b"kept"] * 2
    assert os.name == "nt" or stat.S_IMODE((store / "identity").stat().st_mode) == 0o600

    (store / "identity").write_text("coastwise unit 2\n")
    assert "newer" in depot("install", "--store", store, "--key", key, "--name", "B", error=InputError)


@pytest.mark.parametrize("name", ["", " A", "A\nB", "\x1b[2J", "x" * 33])
def test_a_name_is_short_printable_text(key, tmp_path, name):
    assert "--name" in depot("install", "--store", tmp_path, "--key", key, "--name", name, error=InputError)


def test_the_antenna_is_set_kept_shown_and_cleared(key, tmp_path):
    def install(*options):
        notes = depot("install", "--store", tmp_path, "--key", key, "--name", "A", *options)["notes"]
        with simulated_fleet([tmp_path], 4_000_000) as [url]:
            [unit] = depot("status", "--port", url, "--key", key, *PATIENT)["units"]
        return (unit["antenna_m"], unit["leads"]), " ".join(notes)

    setting, said = install()
    assert setting == (None, None) and "any place on the train" in said
    assert install("--antenna", "4,35", "--leads", "back")[0] == (4.35, "back")
    assert (tmp_path / "antenna").read_bytes() == b"coastwise antenna 1\n435 back\n"
    setting, said = install()
    assert setting == (4.35, "back") and "stays set at 4.35 m" in said
    assert install("--antenna", 0, "--leads", "always")[0] == (0, "always")
    assert install("--antenna", "none")[0] == (None, None) and not (tmp_path / "antenna").exists()
    (tmp_path / "antenna").write_text("coastwise antenna 2\n1 out\n")
    setting, said = install()
    assert setting == (None, None) and "newer Coastwise" in said


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--antenna", "4"], "needs --leads"),
        (["--leads", "out"], "needs --antenna"),
        (["--antenna", "none", "--leads", "out"], "no effect"),
        *(
            (["--antenna", text, "--leads", "out"], "will not do")
            for text in ("-4", "nan", "5001", "1,200", "")
        ),
    ],
)
def test_half_an_antenna_or_a_wrong_one_is_refused_before_anything_is_written(
    key, tmp_path, options, message
):
    store = tmp_path / "store"
    assert message in depot(
        "install", "--store", store, "--key", key, "--name", "A", *options, error=InputError
    )
    assert not store.exists()


def test_a_limit_is_sent_listed_and_withdrawn(key, tmp_path):
    depot("install", "--store", tmp_path, "--key", key, "--name", "A")
    limit = ["--from", 900.5, "--to", 400, "--limit-kmh", 30, "--until", "2070-03-01T19:00:01+01:00"]
    with simulated_fleet([tmp_path], 4_000_000) as [url]:
        port = ["--port", url, "--key", key, *PATIENT]
        assert depot("limit", "Łuk 1,2", *limit, *port)["units"][0]["result"] == "taken"
        assert depot("status", *port)["units"][0]["limits"] == [
            {"id": "Łuk 1,2", "from_m": 400, "to_m": 900.5, "limit_kmh": 30, "until": "2070-03-01T18:01Z"}
        ]
        depot("limit", "Łuk 1,2", "--withdraw", *port)
        assert depot("status", *port)["units"][0]["limits"] == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--from 1 --to 2", "or else --withdraw"),
        ("--from 1 --limit-kmh 30", "needs --from and --to"),
        ("--withdraw --limit-kmh 30", "no effect"),
        ("--from 1 --to 2 --limit-kmh 30 --until 2070-03-01T18:00", "its zone"),
        ("--from 1 --to 2 --limit-kmh 30 --until 2020-03-01T18:00Z", "has passed"),
    ],
)
def test_half_a_limit_is_refused_before_any_unit_is_called(key, options, message):
    assert message in depot("limit", "a", *options.split(), "--port", "none", "--key", key, error=InputError)


def test_a_fleet_is_loaded_at_once_and_no_failure_stops_another_unit(key, saved, tmp_path):
    depot("keygen", "-o", tmp_path / "other.key")
    stores = [tmp_path / name for name in ("new", "loaded", "foreign")]
    for store, held in zip(stores, (key, key, tmp_path / "other.key"), strict=True):
        depot("install", "--store", store, "--key", held, "--name", store.name)
    (stores[1] / "table.cwt").write_bytes(table(1))
    with simulated_fleet(stores, 4_000_000) as urls:
        ports = ["--port", tmp_path / "no such port", "--port", *urls, "--key", key, *PATIENT]
        units = depot("upload", saved(table(1)), *ports, error=OperationError)["units"]
        assert [unit["result"] for unit in units] == ["failed", "active", "skipped", "failed"]
        assert "cannot be opened" in units[0]["message"]
        assert "key is wrong" in units[3]["message"]
        units = depot("status", *ports, error=OperationError)["units"]
    assert [(unit["name"], unit["active_sha256"]) for unit in units] == [
        (None, None),
        ("new", sha256(table(1))),
        ("loaded", sha256(table(1))),
        (None, None),
    ]


def test_status_says_what_is_wrong_with_each_slot(key, tmp_path):
    depot("install", "--store", tmp_path, "--key", key, "--name", "A")
    (tmp_path / "table.cwt").write_bytes(table(1))
    (tmp_path / "previous.cwt").write_bytes(table(2)[:-1] + b"?")
    with simulated_fleet([tmp_path], 4_000_000) as [url]:
        [unit] = depot("status", "--port", url, "--key", key, *PATIENT)["units"]
    problems = [unit[f"{slot}_problem"] for slot in ("active", "pending", "previous")]
    assert problems == [None, None, "is damaged: its checksum is wrong"]


def test_status_gives_a_boards_measures_and_a_remedy_and_copes_with_older_firmware(
    key, tmp_path, monkeypatch
):
    depot("install", "--store", tmp_path, "--key", key, "--name", "A")
    old = {"table": "is missing", "mode": "NONE", "reason": "no input"}
    new = old | {"board": "Pico\x1b[2J", "input": "silent", "measured_for_s": 3723, "busy_percent": 0}
    said = []
    for answer in (old, new | {"least_free_heap_bytes": 135_168}):
        monkeypatch.setattr(Loop, "status", lambda loop, answer=answer: dict(answer))
        with simulated_fleet([tmp_path], 4_000_000) as [url]:
            said.append(coastwise("depot", "status", "--port", url, "--key", key, *PATIENT).stdout)
        with simulated_fleet([tmp_path], 4_000_000) as [url]:
            [unit] = depot("status", "--port", url, "--key", key, *PATIENT)["units"]
        assert (unit["input"], unit["worst_answer_ms"]) == (answer.get("input"), None)
    assert "Input" not in said[0] and "Busy" not in said[0]
    assert all(text in said[1] for text in ("Pico?[2J", "1:02:03", "0 %", "132 KB", "A: nothing comes"))


def test_a_silent_port_is_given_up(key):
    [unit] = depot("status", "--port", "loop://", "--key", key, "--timeout", 1, error=OperationError)["units"]
    assert "No answer in 1 s" in unit["message"]


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="there are no pseudo-terminals")
def test_a_port_that_another_command_has_is_said_to_be_in_use(key):
    with raw_terminal() as (_, device), open_port(device, 115_200, 0):
        [unit] = depot("status", "--port", device, "--key", key, "--timeout", 1, error=OperationError)[
            "units"
        ]
    assert "in use by another program" in unit["message"]


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="there are no pseudo-terminals")
@pytest.mark.parametrize("runtime", ["cpython", "micropython"])
def test_a_store_serves_one_unit_at_a_time(tmp_path, runtime):
    if runtime == "micropython" and not find_micropython():
        pytest.skip("MicroPython is not installed")
    (tmp_path / "table.cwt").write_bytes(table(1))
    with raw_terminal() as (receiver, device):
        command = ["unit", "--port", device, "--store", tmp_path, "--runtime", runtime]
        with subprocess.Popen([sys.executable, "-m", "coastwise", *command]) as unit:
            try:
                assert select.select([receiver], [], [], 120)[0]  # it says that it has no input
                with (
                    pytest.raises(OperationError, match="in use by another `coastwise unit`"),
                    locked(tmp_path),
                ):
                    pass
            finally:
                unit.terminate()
    assert runtime == "micropython" or unit.returncode == 0  # so it put its log in order
    with locked(tmp_path):
        pass


def test_a_bad_table_is_refused_before_any_port_is_opened(key, saved):
    for content, reason in ((table(1)[:-9], "bytes instead of"), (bytes(17 << 20), "too large")):
        assert reason in depot("upload", saved(content), "--port", "none", "--key", key, error=InputError)


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="there are no pseudo-terminals")
@pytest.mark.parametrize("runtime", ["cpython", "micropython"])
def test_a_unit_on_this_computer_is_loaded_rolled_back_and_emptied(key, saved, tmp_path, runtime):
    if runtime == "micropython" and not find_micropython():
        pytest.skip("MicroPython is not installed")
    store = tmp_path / "stóre"
    depot("install", "--store", store, "--key", key, "--name", "Łódź 7")
    with ExitStack() as stack:
        (position, receiver), (service, laptop) = (stack.enter_context(null_modem()) for _ in range(2))
        command = ["unit", "--port", position, "--store", store, "--service-port", service]
        unit = stack.enter_context(
            subprocess.Popen([sys.executable, "-m", "coastwise", *map(str, command), "--runtime", runtime])
        )
        stack.callback(unit.kill)
        port = ["--port", laptop, "--key", key, *PATIENT]

        [found] = depot("status", *port)["units"]
        assert (found["name"], found["active_sha256"], found["last_fault"]) == ("Łódź 7", None, None)
        assert (store / f"firmware-{found['firmware']}" / "coastwise_unit" / "unit.py").exists()
        for seed in (1, 2):
            depot("upload", saved(table(seed, 30_000)), *port)
        depot("rollback", *port)
        assert sha256(table(1, 30_000))[:8] + ", any day" in coastwise("depot", "status", *port).stdout

        with closing(serial.Serial(receiver, timeout=120)) as line:
            line.write(fix(0))
            assert line.read_until(b"$PCWA,080000.00,") and line.read(5) == b"POWER"
        [found] = depot("logs", "-o", tmp_path / "logs", *port)["units"]
    assert found["files"] == [str(path) for path in tmp_path.glob("logs/Łódź_7/*.cwl")] != []
    assert list(store.glob("logs/*")) == []


def test_status_has_no_table_if_no_unit_answers(key, tmp_path):
    options = "status", "--port", tmp_path / "absent", "--key", key
    assert not coastwise("depot", *options, status=1).stdout
    [unit] = depot(*options, error=OperationError)["units"]
    assert (unit["ok"], unit["active_sha256"]) == (False, None)
