"""The commands that the README and the planner's page print, run as they are written."""

import re
import shlex

import pytest

from support.commands import coastwise
from support.files import ROOT

INSTALL = "python3 -m venv .venv && .venv/bin/pip install -q"


def commands_in(page):
    blocks = re.findall(r"(?ms)^```sh\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"))
    return [line for block in blocks for line in block.splitlines()]


@pytest.mark.parametrize("page", ["README.md", "docs/planner.md"])
def test_a_pages_commands_work_in_order_and_write_what_they_name(page, tmp_path):
    folder, written = tmp_path, []
    for command in commands_in(page):
        program, *arguments = shlex.split(command.split("&&")[-1])
        if program == "cd":
            folder /= arguments[0]
        elif program != ".venv/bin/pytest":
            assert program.removeprefix(".venv/bin/") == "coastwise"
            coastwise(*arguments, cwd=folder)
            written += [folder / name for name in arguments if name.endswith((".html", ".cwt", ".csv"))]
    assert len(written) > 3 and all(path.stat().st_size for path in written)


def test_the_readmes_test_command_is_the_one_that_ci_runs():
    (command,) = (line for line in commands_in("README.md") if line.endswith("pytest"))
    assert command.startswith(INSTALL)
    assert (ROOT / ".ci" / "run").read_text(encoding="utf-8").splitlines()[-1] == command


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_the_manuals_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
