"""`coastwise firmware`, and the rules that keep the firmware fit for MicroPython."""

import ast
import os
import re
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coastwise.firmware.bundle import build_bundle, compile_module, pico_modules, pico_resources, write_bundle
from coastwise.firmware.image.toolchain import APT_PACKAGES
from coastwise.firmware.inlining import with_constants_inlined
from coastwise.firmware.short_names import (
    with_short_attributes,
    with_short_constants,
    with_short_parameters,
    with_short_shared_attributes,
)
from coastwise.firmware.untyped import without_typing
from coastwise_unit import resources
from coastwise_unit.ports.config import ConfigError, parse_config
from coastwise_unit.screen import languages
from coastwise_unit.screen.language import Language
from support.commands import coastwise, coastwise_json, refusal
from support.files import ROOT, write
from support.pico import LINE, VEHICLE, short_table

SOURCES = sorted((ROOT / "firmware").rglob("*.py"))
CONFIG = (ROOT / "firmware" / "config.toml").read_text()
BUILT_INTO_A_PICO = {
    *("array", "binascii", "errno", "framebuf", "gc", "hashlib", "io", "json", "machine", "math"),
    *("micropython", "os", "rp2", "select", "struct", "sys", "time"),
}


def imported_at_run_time(node):
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.Import):
        yield from (alias.name.split(".")[0] for alias in node.names)
    if isinstance(node, ast.ImportFrom):
        yield node.module.split(".")[0]
    for child in ast.iter_child_nodes(node):
        yield from imported_at_run_time(child)


@pytest.mark.parametrize("source", SOURCES, ids=lambda path: path.relative_to(ROOT / "firmware").as_posix())
def test_firmware_compiles_and_imports_only_what_a_pico_has(source):
    assert compile_module(source.read_bytes(), source.name).startswith(b"M\x06")
    allowed = BUILT_INTO_A_PICO | {"coastwise_unit"} | ({"socket"} if "posix" in source.name else set())
    assert set(imported_at_run_time(ast.parse(source.read_bytes()))) <= allowed


@pytest.mark.parametrize("code", languages())
def test_a_language_says_the_same_without_its_idle_lines(code, monkeypatch):
    whole = (ROOT / "firmware" / "coastwise_unit" / "screen" / "languages" / f"{code}.txt").read_text("utf-8")
    monkeypatch.setattr(resources, "FILES", pico_resources())
    assert b"#" not in resources.FILES[f"screen/languages/{code}.txt"]
    for key, words in (line.split(" = ") for line in whole.splitlines() if line[:1] not in "#"):
        assert Language(code).say(key, "{}") == words


def test_what_only_a_type_checker_reads_is_left_out():
    source = """
from compat import TYPE_CHECKING, const
from store import Store, load
if TYPE_CHECKING:
    from typing import Any
_MOST = const(3)
class Unit:
    name: str
    def read(self, store: Store, count: int = _MOST) -> "Any":
        text: Store = load(store)
"""
    left = """
from store import load
pass
_MOST = const(3)
class Unit:
    pass
    def read(self, store, count=_MOST):
        text = load(store)
"""
    assert ast.dump(ast.parse(without_typing(source.encode()))) == ast.dump(ast.parse(left))


def test_an_assignment_of_several_names_compiles_as_it_is_written():
    source = b"def swap(a, b):\n    a, b = b, (a + 1, b)\n    c, d, e = a, b, a\n    return c\n"
    assert without_typing(source) == source.rstrip()


def test_constants_are_written_out_in_every_module_that_uses_them():
    sources = {
        "unit/__init__.py": "NONE, WAIT = 'NONE', 'WAIT'\nDOWN = -1\nKEPT = 3\nWORDS = 'too long to share'",
        "unit/sums.py": """
import unit
from unit import DOWN, WORDS
_TWICE = const(2 * DOWN)
LARGE = 1 << 30
def sums():
    from unit import WAIT
    return DOWN ** 2, _TWICE, WAIT, unit.KEPT, WORDS, LARGE
""",
    }
    inlined = with_constants_inlined({path: source.encode() for path, source in sources.items()})
    assert inlined["unit/__init__.py"] == b"KEPT = 3\nWORDS = 'too long to share'"
    assert inlined["unit/sums.py"].decode().split("\n") == [
        *("import unit", "from unit import WORDS", "LARGE = 1 << 30", "", "def sums():", "    pass"),
        "    return ((-1) ** 2, -2, 'WAIT', unit.KEPT, WORDS, LARGE)",
    ]


def test_only_attributes_that_nothing_else_can_reach_get_short_names():
    source = """
class Base:
    def read(self):
        return self._shared
class Derived(Base):
    def read(self):
        return self._shared
class Plain:
    _default = 0
    def _work(self, other):
        self._speed, self._seen, self._named, self.public = self._default, other._seen, "_named", self._work
        return self._time + self._speed
"""
    shortened = source.replace("._speed", "._0").replace("._time", "._1")
    left = with_short_attributes({"unit.py": source.encode()})["unit.py"]
    assert ast.dump(ast.parse(left)) == ast.dump(ast.parse(shortened))


def test_shared_attributes_get_the_same_short_name_in_every_module():
    sources = {
        "a.py": b"class A:\n    is_open = 0\n\n    def to_go(self):\n"
        b"        self.next_in = self.is_open = self.to_go = self.value = 1",
        "b.py": b"print(a.next_in, gc.mem_free)",
    }
    assert with_short_shared_attributes(sources) == {
        path: source.replace(b"next_in", b"Aa") for path, source in sources.items()
    }


def test_attributes_share_a_short_name_unless_one_object_may_have_both():
    source = """
class Plain:
    def f(self, other):
        self.a_own = self.b_both = other.e_unowned = 0
class Base:
    def f(self):
        self.b_both = self.c_base = 0
class Derived(Base):
    def f(self):
        self.d_derived = 0
"""
    left = with_short_shared_attributes({"unit.py": source.encode()})["unit.py"].decode()
    assert re.findall(r"\.(\w+)", left) == ["Aa", "Ab", "Ad", "Ab", "Aa", "Ac"]


def test_only_a_modules_own_constants_get_short_names():
    source = b"_ONE, TWO, _SIX = (1, 2, 6)\n\ndef _f():\n    return _SIX + TWO + _ONE"
    left = with_short_constants({"unit.py": source})["unit.py"]
    assert left == source.replace(b"_ONE", b"Aa").replace(b"_SIX", b"Ab")


def test_only_parameters_that_no_call_names_get_short_names():
    source = "def f(speed, time, limit=speed):\n    return lambda: g(speed, time=time, key=limit)"
    left = with_short_parameters({"unit.py": source.encode()})["unit.py"].decode()
    assert left == "def f(_0, time, _1=speed):\n    return lambda: g(_0, time=time, key=_1)"


def test_every_name_in_capitals_that_a_picos_module_uses_is_still_there():
    def bound(tree):
        for node in ast.walk(tree):
            if isinstance(node, ast.alias):
                yield node.asname or node.name
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                yield node.id

    trees = {path.replace("/__init__", ""): ast.parse(source) for path, source in pico_modules().items()}
    names = {path[:-3].replace("/", "."): set(bound(tree)) for path, tree in trees.items()}
    for own, tree in zip(names.values(), trees.values(), strict=True):
        for node in ast.walk(tree):
            if isinstance(node, ast.Name) and (node.id.isupper() or re.fullmatch("[A-Z][a-z]", node.id)):
                assert node.id in own
            elif isinstance(node, ast.ImportFrom) and node.module in names:
                assert {alias.name for alias in node.names if alias.name.isupper()} <= names[node.module]


def test_const_is_used_only_where_the_compiler_folds_it():
    for source in SOURCES:
        for line in source.read_text(encoding="utf-8").splitlines():
            assert not re.search(r"(?<!def )\bconst\(", line) or re.match(r"\w+ = const\(", line), line


def test_the_folder_holds_bytecode_the_config_and_the_table(tmp_path):
    table, folder = tmp_path / "line.cwt", tmp_path / "new" / "board"
    table.write_bytes(short_table())
    result = coastwise_json("firmware", "-o", folder, "--table", table)
    assert (folder / "table.cwt").read_bytes() == short_table()
    assert [path.name for path in folder.rglob("*.py")] == ["main.py"]
    assert {"config.toml", "coastwise_unit/ports/pico.mpy"} <= set(result["files"])
    assert result["mpy_bytes"] == sum(path.stat().st_size for path in folder.rglob("*.mpy"))


def test_a_rebuild_replaces_its_own_files_and_no_others(tmp_path):
    earlier = {"coastwise_unit/unit.mpy": b"old", "coastwise_unit/retired.mpy": b"old", "table.cwt": b"kept"}
    write_bundle(build_bundle() | earlier, tmp_path)
    config = write(tmp_path / "config.toml", CONFIG.replace("# baud = 115200", "baud = 9600"))
    mine = write(tmp_path / "coastwise_unit" / "mine.mpy", "mine")
    for _ in range(2):
        coastwise("firmware", "-o", tmp_path)
    assert (tmp_path / "coastwise_unit" / "unit.mpy").read_bytes().startswith(b"M\x06")
    assert not (tmp_path / "coastwise_unit" / "retired.mpy").exists()
    assert (tmp_path / "table.cwt").read_bytes() == b"kept"
    assert "baud = 9600" in config.read_text()
    assert mine.read_text() == "mine"


def test_a_users_file_in_the_way_stops_the_build_before_anything_is_written(tmp_path):
    mine = write(tmp_path / "main.py", "print('mine')")
    assert "main.py: this file is yours" in refusal("firmware", "-o", tmp_path)
    assert list(tmp_path.iterdir()) == [mine]
    assert mine.read_text() == "print('mine')"


def test_wrong_input_is_refused_with_its_place(tmp_path):
    config = write(tmp_path / "config.toml", "version = 1\nbaud = fast\n")
    assert f"{config}, line 2" in refusal("firmware", "-o", tmp_path)
    assert "cannot be written" in refusal("firmware", "-o", config)
    assert "not a Coastwise table" in refusal("firmware", "-o", tmp_path / "board", "--table", config)


def test_the_config_reads_as_it_does_to_a_toml_library():
    from_windows = b"\xef\xbb\xbf" + CONFIG.replace("\n", "\r\n").replace("= 2500", "=2_500 # brief").encode()
    assert parse_config(CONFIG.encode()) == parse_config(from_windows) == tomllib.loads(CONFIG)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2", "line 2: version cannot be 2. Set it to 1."),
        ("# baud =", "bauds =", '"bauds" is unknown'),
        ("rx_pin = 1\n", "", "rx_pin is missing"),
        ("uart = 0", "uart = 0\nuart = 1", "uart is set twice"),
        ("uart = 0", "uart = 1", "UART 1 cannot use GP0. Choose from: 4, 8, 20."),
        ("maintenance_pin = 22", "maintenance_pin = 1", "GP1 is not free"),
        ("watchdog_ms = 2500", "watchdog_ms = 9000", "between 2000 and 8388"),
    ],
)
def test_a_wrong_setting_is_explained(old, new, message):
    with pytest.raises(ConfigError) as raised:
        parse_config(CONFIG.replace(old, new).encode())
    assert message in str(raised.value)


@given(st.integers(0, len(CONFIG)), st.binary(max_size=8))
def test_a_damaged_config_is_read_whole_or_refused(place, damage):
    try:
        config = parse_config(CONFIG.encode()[:place] + damage + CONFIG.encode()[place:])
    except ConfigError as error:
        assert str(error).endswith(".")
    else:
        assert config.keys() == tomllib.loads(CONFIG).keys()


@pytest.mark.parametrize(
    "command", [["benchmark"], ["hil", LINE, VEHICLE, "--to", 1, "--supplement", 10, "--runtime", "pico"]]
)
def test_without_the_rig_a_command_says_how_to_build_it(tmp_path, command):
    done = coastwise(*command, status=1, env=os.environ | {"COASTWISE_RIG": str(tmp_path)})
    assert "`coastwise rig`" in done.stderr


def test_the_rig_names_the_tools_that_it_lacks(tmp_path):
    done = coastwise(
        "rig", status=1, env=os.environ | {"COASTWISE_RIG": str(tmp_path), "PATH": str(tmp_path)}
    )
    assert "arm-none-eabi-gcc" in done.stderr
    assert f"apt-get install {APT_PACKAGES}" in done.stderr


@pytest.mark.parametrize("name", [".ci/run", "docs/design/developing.md"])
def test_the_rigs_packages_are_listed_alike_everywhere(name):
    words = (ROOT / name).read_text(encoding="utf-8").replace("(", " ").replace(")", " ").split()
    assert set(APT_PACKAGES.split()) <= set(words)
