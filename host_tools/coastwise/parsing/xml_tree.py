"""XML within limits. A document type is refused, and with it every entity and outside reference."""

from collections.abc import Collection, Iterable, Iterator
from xml.etree import ElementTree
from xml.parsers import expat

from coastwise.errors import InputError
from coastwise.parsing.checks import DEEPEST_NESTING

MOST_NODES = 2_000_000  # elements and attributes that are held at once
LONGEST_TAG_BYTES = 2**20


class Element(ElementTree.Element):
    """An XML element that knows its line. Its tag and its attributes' names have no namespace."""

    __slots__ = ("line", "source")
    source: str
    line: int

    @property
    def where(self) -> str:
        return f"{self.source}, line {self.line}"

    def named(self, *tags: str) -> list["Element"]:
        """The children with any of these tags."""
        return [child for child in self if isinstance(child, Element) and child.tag in tags]

    def below(self, *tags: str) -> list["Element"]:
        """The elements at any depth with any of these tags, in the file's order."""
        return [found for found in self.iter() if isinstance(found, Element) and found.tag in tags]


def parse_tree(chunks: Iterable[bytes] | Iterable[str], source: str) -> Element:
    (root,) = _Parser(source, None, MOST_NODES).parse(chunks)
    return root


def parse_each(chunks: Iterable[bytes], source: str, tags: Collection[str], most: int) -> Iterator[Element]:
    """Each element with one of `tags`, as it ends. Nothing is kept, and `most` nodes are read in all."""
    return _Parser(source, tags, most).parse(chunks)


class _Parser:
    def __init__(self, source: str, tags: Collection[str] | None, most: int) -> None:
        self._source, self._tags, self._most = source, tags, most
        self._depth = self._read = self._held = 0
        self._open: list[Element] = []
        self._texts: list[list[str]] = []
        self._finished: list[Element] = []
        self._expat = parser = expat.ParserCreate()
        parser.StartDoctypeDeclHandler = self._refuse_document_type
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.buffer_text = self._text, True

    def parse(self, chunks: Iterable[bytes] | Iterable[str]) -> Iterator[Element]:
        stalled = 0
        try:
            for chunk in chunks:
                before = self._expat.CurrentByteIndex
                self._expat.Parse(chunk)
                stalled = stalled + len(chunk) if self._expat.CurrentByteIndex == before else 0
                if stalled > LONGEST_TAG_BYTES:
                    raise self._fault(
                        f"a tag or comment is over {LONGEST_TAG_BYTES >> 20} MB long. Remove it."
                    )
                yield from self._finished
                self._finished.clear()
            self._expat.Parse(b"", True)
        except (expat.ExpatError, LookupError, ValueError) as error:
            reason = expat.ErrorString(error.code) if isinstance(error, expat.ExpatError) else "its encoding"
            raise self._fault(f"this is not XML ({reason}). Export the file again.") from None
        yield from self._finished

    def _fault(self, message: str) -> InputError:
        return InputError(f"{self._source}, line {self._expat.CurrentLineNumber}: {message}")

    def _refuse_document_type(self, *_: object) -> None:
        raise self._fault("a DOCTYPE is not read, as its entities could be of any size. Remove it.")

    def _start(self, qualified: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        self._read += 1 + len(attributes)
        self._held = self._held + 1 + len(attributes) if self._open else 0
        if self._depth > DEEPEST_NESTING:
            raise self._fault(f"the XML nests more than {DEEPEST_NESTING} deep. Export the file again.")
        if self._read > self._most or self._held > MOST_NODES:
            most = self._most if self._read > self._most else MOST_NODES
            raise self._fault(f"the XML has more than {most} elements and attributes. Split the file.")
        tag = qualified.rpartition(":")[2]
        if not self._open and self._tags is not None and tag not in self._tags:
            return
        element = Element(tag)
        element.source, element.line = self._source, self._expat.CurrentLineNumber
        for name, value in attributes.items():
            if not name.startswith("xmlns"):
                element.set(name.rpartition(":")[2], value)
        if self._open:
            self._open[-1].append(element)
        self._open.append(element)
        self._texts.append([])

    def _text(self, text: str) -> None:
        if self._open:
            self._texts[-1].append(text)

    def _end(self, _: str) -> None:
        self._depth -= 1
        if self._open:
            element = self._open.pop()
            element.text = "".join(self._texts.pop())
            if not self._open:
                self._finished.append(element)
