"""An XML file, in the encoding that it declares."""

import re
from pathlib import Path

from coastwise.errors import InputError
from coastwise.parsing.archive import CHUNK
from coastwise.parsing.text import TextFile, read_text
from coastwise.parsing.xml_tree import MOST_NODES, Element, parse_tree

__all__ = ["Element", "parse_xml", "read_xml"]


def read_xml(path: Path, encoding: str | None = None) -> Element:
    """The root element."""
    return parse_xml(read_text(path, encoding))


def parse_xml(file: TextFile) -> Element:
    if not file.is_xml:
        raise InputError(f"{file.path}: this is not XML. Check that it is the right file.")
    if file.text.count("<") - file.text.count("</") > MOST_NODES:
        raise InputError(f"{file.path}: the XML has more than {MOST_NODES} elements. Split the file.")
    # The declaration may only stand at the very start, and has served. Its lines still count.
    text = re.sub(r"\A\s*<\?xml\s[^>]*>", lambda found: "\n" * found[0].count("\n"), file.text)
    return parse_tree((text[start : start + CHUNK] for start in range(0, len(text), CHUNK)), str(file.path))
