"""Small files that stand for huge ones are refused, or read, in little memory."""

import io
import struct
import tracemalloc
import zipfile
from contextlib import contextmanager

import pytest

from coastwise.errors import InputError
from coastwise.formats.readers import read_line, read_vehicle
from coastwise.parsing import checks, xml_tree
from coastwise.parsing.archive import Archive
from coastwise.parsing.xml_file import read_xml
from support.files import write
from support.workbooks import edit_part, workbook

LINE = [["position_m", "stop", "speed_limit_kmh"], [0, "A", 50], [1000, "B"]]
LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))


def aliases(first, pattern):
    rows = (f"a{n + 1}: &a{n + 1} {pattern.format(', '.join([f'*a{n}'] * 10))}" for n in range(9))
    return "\n".join(["schema: x", f"a0: &a0 {first}", *rows])


@contextmanager
def little_memory():
    tracemalloc.start()
    try:
        yield
        # Reading any file reserves its 32 MB limit, most of which is never touched.
        assert tracemalloc.get_traced_memory()[1] < 48 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_line, aliases("x", "[{}]"), "aliases written out"),
        (read_line, aliases("{k: 1}", "{{<<: [{}]}}"), "aliases written out"),
        (read_line, "paths: &self [*self]", "names nothing that ends above it"),
        (read_line, "paths: " + "[" * 100, "nests more than 32 deep"),
        (read_line, f"paths: &a {'[' * 20}{']' * 20}\nb: {'[' * 20}*a{']' * 20}", "nests more than 32 deep"),
        (read_line, "paths: 1\n" + "#" * 2**20, "limit of 1 MB for YAML"),
        (read_line, "paths: !!python/name:os.getcwd", "not plain YAML"),
        (read_line, '{"a":' + "[" * 40 + "]" * 40 + "}", "nests too deeply"),
        (read_line, '{"a":[' + "[]," * 1_000_000 + "0]}", "more than 2000000 values"),
        (read_line, "position_m,stop,speed_limit_kmh\n" + "," * 100_000 + "1", "row is over 65536 letters"),
        (read_line, "position_m,stop,speed_limit_kmh\n" + "1,,\n" * 200_100, "more than 200000 rows"),
        (read_line, "a" + "\n" * 2_000_001, "more than 2000000 lines"),
        (read_line, "paths:\n" + "- 1\n" * 100_001, "more than 100000 values"),
        (read_xml, "<a>" + "<b/>" * 2_000_000, "more than 2000000 elements"),
        (read_vehicle, "a." * 100_000 + "b = 1", "nests too deeply"),
        (read_xml, f'<!DOCTYPE a [<!ENTITY e0 "x">{LAUGHS}]><a>&e9;</a>', "DOCTYPE is not read"),
        (read_xml, "<a>" * 100, "nests more than 32 deep"),
        (read_xml, "<a " + " ".join(f'k{n}=""' for n in range(300_000)) + "/>", "over 1 MB long"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_text_past_a_limit_is_refused(tmp_path, read, text, message):
    path = write(tmp_path / "input", text)
    with little_memory(), pytest.raises(InputError, match=message):
        read(path)


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "line.csv").open("wb") as file:
        file.truncate(32 * 2**20 + 1)
    with pytest.raises(InputError, match="limit of 32 MB"):
        read_line(tmp_path / "line.csv")


def test_rows_and_elements_are_counted(tmp_path, monkeypatch):
    monkeypatch.setattr(checks, "MOST_ROWS", 1)
    with pytest.raises(InputError, match="more than 1 rows"):
        read_line(workbook(tmp_path / "line.xlsx", Line=LINE))
    monkeypatch.setattr(xml_tree, "MOST_NODES", 3)
    with pytest.raises(InputError, match="more than 3 elements"):
        read_xml(write(tmp_path / "a.xml", "<a><b/><b/><b/></a>"))


def test_a_workbook_that_unpacks_past_the_limit_is_refused_unread(tmp_path):
    path = edit_part(
        workbook(tmp_path / "bomb.xlsx", Line=LINE), b"<sheetData>", b"<sheetData>" + b" " * 2**27
    )
    with little_memory(), pytest.raises(InputError, match="limit of 128 MB"):
        read_line(path)


def test_a_workbook_has_no_entities(tmp_path):
    path = workbook(tmp_path / "laughs.xlsx", Line=LINE)
    edit_part(path, b"<worksheet", f'<!DOCTYPE a [<!ENTITY e0 "x">{LAUGHS}]><worksheet'.encode())
    with pytest.raises(InputError, match="DOCTYPE is not read"):
        read_line(path)


def test_a_sheet_with_a_cell_in_its_far_corner_costs_only_that_cell(tmp_path, caplog):
    corner = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    path = edit_part(workbook(tmp_path / "sparse.xlsx", Line=LINE), b"</sheetData>", corner)
    with little_memory():
        assert len(read_line(edit_part(path, b"A1:C3", b"A1:XFD1048576")).stops) == 2
    assert "row 1048576: a cell has no heading" in caplog.text


def test_a_workbook_of_millions_of_cells_is_refused_unparsed(tmp_path):
    path = workbook(tmp_path / "wide.xlsx", Line=LINE)
    with pytest.raises(InputError, match="more than about 2000000 cells"):
        read_line(edit_part(path, b"</sheetData>", b"<row>" + b"<c/>" * 8_000_000 + b"</row></sheetData>"))


def test_a_shared_text_counts_each_time_that_it_is_used(tmp_path):
    path = workbook(tmp_path / "echo.xlsx", Line=[LINE[0], *([n, "echo"] for n in range(500))])
    with zipfile.ZipFile(path) as archive:
        part = next(name for name in archive.namelist() if b">echo<" in archive.read(name))
    with pytest.raises(InputError, match="over 32 MB of text"):
        read_line(edit_part(path, b">echo<", b">" + b"o" * 100_000 + b"<", part))


def zipped(content, method=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive:
        archive.writestr("a", content)
    return packed.getvalue()


def test_a_member_that_understates_its_size_is_not_unpacked(tmp_path):
    size = 2**26
    data = zipped(bytes(size)).replace(struct.pack("<I", size), struct.pack("<I", 100))
    with little_memory(), pytest.raises(InputError, match="damaged"):
        Archive(tmp_path, data).read("a")


def test_a_method_that_cannot_be_bounded_is_refused(tmp_path):
    with pytest.raises(InputError, match="not packed with Deflate"):
        Archive(tmp_path, zipped(b"x", zipfile.ZIP_BZIP2)).read("a")
