"""Outputs that must not be written, and ones that cannot be."""

import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

from coastwise.cli import coastwise as cli
from coastwise.errors import InputError
from coastwise.parsing.output import check_outputs, write_outputs
from support.files import ROOT, TABLES

STORED = ROOT / "tests" / "stored" / "1"
KEY = (STORED / "fleet.key").read_text()
URBAN = TABLES / "urban_line.csv", TABLES / "metro.toml"


@pytest.mark.parametrize(
    "content",
    [
        *(KEY.encode(encoding) for encoding in ("ascii", "utf-8-sig", "utf-16")),
        ("\r\n" + KEY.upper()).encode(),
        KEY.replace("key 1", "key 2").encode(),
        (STORED / "unit" / "identity").read_bytes(),
    ],
)
def test_no_output_replaces_a_file_that_holds_a_key(tmp_path, content):
    key, other = tmp_path / "line.cwt", tmp_path / "other"
    key.write_bytes(content)
    with pytest.raises(InputError, match="holds a fleet key"):
        check_outputs([other, key], [])
    with pytest.raises(InputError, match="holds a fleet key"):
        write_outputs({other: b"new", key: b"new"})
    assert key.read_bytes() == content and not other.exists()


@pytest.mark.parametrize(
    "command",
    [
        ["plan", *URBAN, "--supplement", 10, "-o"],
        ["run", *URBAN, "--csv"],
        ["curves", *URBAN, "-o"],
        ["check", *URBAN, "--report"],
        ["firmware", "--uf2", "-o"],
        ["hil", *URBAN, "--supplement", 10, "--report"],
    ],
)
def test_a_command_refuses_to_write_over_a_key(tmp_path, command):
    (key := tmp_path / "k.uf2").write_text(KEY)
    done = CliRunner().invoke(cli, [*map(str, command), str(key)])
    assert "holds a fleet key" in str(done.exception) and key.read_text() == KEY


def inspect(*options, **streams):
    command = [sys.executable, "-m", "coastwise", "inspect", STORED / "table.cwt", *options]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, **streams)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
@pytest.mark.parametrize("options", [[], ["--json"], ["--help"]])
def test_a_full_disk_under_standard_output_is_one_line(options):
    with open("/dev/full", "w") as full:
        done = inspect(*options, stdout=full)
    assert done.returncode == 2
    assert done.stderr.startswith("Standard output cannot be written (") and done.stderr.count("\n") == 1


@pytest.mark.skipif(os.name != "posix", reason="pipes close in another way")
def test_a_closed_pipe_ends_the_command_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w") as pipe:
        done = inspect(stdout=pipe)
    assert (done.returncode, done.stderr) == (1, "")
    assert not inspect("--help", preexec_fn=lambda: os.close(1)).stderr
