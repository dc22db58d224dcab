"""The manual's commands and Python run as they are written, and its links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from coastwise.cli import coastwise as cli
from support.files import ROOT, write
from support.pico import short_table
from support.terminals import null_modem

README = ROOT / "README.md"
GUIDES = sorted(ROOT.glob("docs/guides/*.md"))
PAGES = [README, ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
INSTALL = "python3 -m venv .venv && .venv/bin/pip install -q"
SERVICE_PORT, POSITION_PORT = "/dev/ttyACM0", "/dev/ttyUSB0"


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.relative_to(ROOT).as_posix())


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks_in(page):
    """Each fenced block's marking, such as "sh" or "toml tunnel.toml", and its text."""
    return re.findall(r"(?ms)^```([^\n]*)\n(.*?)^```", text_of(page))


def commands_in(block):
    return [shlex.split(command) for command in re.split(r"\n|&&", block) if command.strip()]


def run(*arguments):
    done = CliRunner().invoke(cli, arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


class Board(ExitStack):
    """Stands in for a Pico on the desk: `coastwise unit`, behind two pairs of pseudo-terminals."""

    STORE = "board-store"
    ports = None

    def attach(self, arguments):
        """The command's arguments, with this unit in place of the board that they name."""
        if not {SERVICE_PORT, POSITION_PORT} & set(arguments):
            return arguments
        if arguments[:2] == ["depot", "install"]:
            return [{"--port": "--store", SERVICE_PORT: self.STORE}.get(word, word) for word in arguments]
        self.ports = self.ports or self._start()
        return [self.ports.get(word, word) for word in arguments]

    def _start(self):
        if not hasattr(os, "openpty"):
            pytest.skip("there are no pseudo-terminals")
        if not Path(self.STORE).exists():  # the guide is for a unit that is already fitted
            run("depot", "keygen", "-o", "fleet.key")
            run("depot", "install", "--store", self.STORE, "--key", "fleet.key", "--name", "Tram 7")
            Path(self.STORE, "table.cwt").write_bytes(short_table())
        (position, receiver), (service, laptop) = (self.enter_context(null_modem()) for _ in range(2))
        command = ["unit", "--store", self.STORE, "--port", position, "--service-port", service]
        self.callback(
            self.enter_context(subprocess.Popen([sys.executable, "-m", "coastwise", *command])).kill
        )
        run("depot", "status", "--port", laptop, "--key", "fleet.key", "--timeout", "120")  # until it is up
        return {POSITION_PORT: receiver, SERVICE_PORT: laptop}


@each(GUIDES)
def test_a_guide_works_from_top_to_bottom_in_an_empty_folder(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert {"sh", "python"} & {marking for marking, _ in blocks_in(page)}
    namespace = {"__name__": "__main__"}
    with Board() as board:
        for marking, block in blocks_in(page):
            if marking == "python":
                exec(compile(block, page.name, "exec"), namespace)
            elif marking.startswith(("toml ", "csv ")):
                write(Path(marking.split()[1]), block)
            elif marking == "sh":
                for program, *arguments in commands_in(block):
                    if program == "cd":
                        monkeypatch.chdir(*arguments)
                        continue
                    assert program == "coastwise"
                    arguments = [
                        str(ROOT / word) if word.startswith("tables/") else word for word in arguments
                    ]
                    run(*board.attach(arguments))
                    named = [name for name in arguments if name.endswith((".html", ".cwt", ".csv", ".xml"))]
                    assert all(Path(name).stat().st_size for name in named)


def test_the_readmes_first_command_prints_its_headline_figure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    _, first_block = blocks_in(README)[0]
    program, *arguments = commands_in(first_block)[-1]
    assert first_block.startswith(INSTALL) and program == ".venv/bin/coastwise"
    (figure,) = re.findall(r"`coastwise demo` .*\*\*([\d.]+ % less)\*\*", text_of(README))
    assert f" {figure} than capped driving" in run(*arguments)


def test_the_readmes_test_command_is_the_one_that_ci_runs():
    (command,) = (block.strip() for _, block in blocks_in(README) if "pytest" in block)
    assert command.startswith(INSTALL)
    assert text_of(ROOT / ".ci" / "run").splitlines()[-1] == command


def options_of(command):
    options = {name for parameter in command.params for name in parameter.opts}
    return options.union(*map(options_of, getattr(command, "commands", {}).values()))


@each(PAGES)
def test_the_commands_and_options_that_a_page_names_exist(page):
    for written in re.findall(
        r"(?m)(?:^ *|`|bin/)coastwise ((?!\w+ (?:key )?1`)[a-z][^`\n]*)", text_of(page)
    ):
        command, words = cli, written.split()
        while isinstance(command, click.Group) and words:
            command = command.commands[words.pop(0)]
        assert {word for word in words if word.startswith("-")} <= options_of(command), written
    assert set(re.findall(r"`(--[a-z][a-z\d-]*)", text_of(page))) <= options_of(cli) | {"--help"}


@each(PAGES)
def test_a_pages_links_and_test_files_exist(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", text_of(target))
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings]
    assert [
        path for path in re.findall(r"\btests/[\w/.]*\w", text_of(page)) if not (ROOT / path).exists()
    ] == []


def test_the_readme_links_to_every_page():
    assert [
        page for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in text_of(README)
    ] == []


def test_the_pages_that_source_and_examples_name_exist():
    folders = ("firmware", "host_tools", "sim_hil", "tables", "tests")
    files = [path for folder in folders for path in (ROOT / folder).rglob("*")]
    sources = b"".join(path.read_bytes() for path in files if path.suffix in (".py", ".toml", ".csv", ".mjs"))
    named = {name.decode() for name in re.findall(rb"docs/[\w/-]+\.md", sources)}
    assert named and [name for name in named if not (ROOT / name).exists()] == []
