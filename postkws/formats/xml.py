"""XML without entities: NIST's formats streamed with line numbers, and transcripts as trees."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat

from postkws.errors import InputError
from postkws.formats.text import read_head, read_text, text_pieces

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"})
_FORBIDDEN = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    place: str
    text: str = ""

    def require(self, name: str) -> str:
        """Return an attribute; raise InputError, with the line, if it is missing."""
        try:
            return self.attributes[name]
        except KeyError:
            raise InputError(f"{self.place}: <{self.tag}> has no {name}; add it") from None


def read_elements(
    path: Path, parents: Mapping[str, str | None], encoding: str = ""
) -> Iterator[Element]:
    """Yield each element as it closes, so children come before their parent.

    Args:
        parents: each allowed tag, with the tag that must enclose it; None marks the root.
    """
    pieces = text_pieces(path, _own_encoding(path, encoding), max_bytes=math.inf)
    first = next(pieces)
    skipped_lines = first.count("\n", 0, len(first) - len(first.lstrip()))
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    open_elements: list[Element] = []
    closed: list[Element] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        place = f"{path}:{parser.CurrentLineNumber + skipped_lines}"
        parent = open_elements[-1].tag if open_elements else None
        if parents.get(tag, "") != parent:
            root = next(name for name, above in parents.items() if above is None)
            raise InputError(f"{place}: unexpected <{tag}>; give a NIST <{root}> file")
        open_elements.append(Element(tag, attributes, place))

    def add_text(content: str) -> None:
        if not content.isspace() or open_elements[-1].text:
            open_elements[-1].text += content

    def refuse_entity(name: str, *_: object) -> None:
        raise InputError(f"{path}: uses the XML entity '{name}'; write its text in place")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: closed.append(open_elements.pop())
    parser.CharacterDataHandler = add_text
    parser.EntityDeclHandler = refuse_entity
    parser.SkippedEntityHandler = refuse_entity
    for piece in chain([first.lstrip()], pieces, [None]):
        try:
            parser.Parse(piece or "", piece is None)
        except expat.ExpatError as error:
            raise InputError(
                f"{path}:{error.lineno + skipped_lines}: broken XML "
                f"({expat.ErrorString(error.code)}); check that the file is whole, "
                "and write & as &amp; and < as &lt;"
            ) from None
        yield from closed
        closed.clear()


def read_tree(
    path: Path, root_tag: str, program: str, encoding: str = "", keeps_comments: bool = False
) -> ElementTree.Element:
    """Return the root of a small file; raise InputError if it is not that program's XML."""
    text = read_xml_text(path, encoding)
    if "<!ENTITY" in text:
        raise InputError(f"{path}: declares an XML entity; write its text in place")
    try:
        builder = ElementTree.TreeBuilder(insert_comments=keeps_comments, insert_pis=keeps_comments)
        root = ElementTree.fromstring(text.lstrip(), ElementTree.XMLParser(target=builder))
        if root.tag != root_tag:
            raise ValueError(f"it starts with <{root.tag}>")
    except (ElementTree.ParseError, ValueError) as error:
        raise unreadable(path, program, error) from None
    return root


def unreadable(path: Path, program: str, reason: object) -> InputError:
    """Return the error for a file that a program should have written."""
    article = "an" if program[0] in "AEIOU" else "a"
    return InputError(
        f"{path}: cannot be read as {article} {program} file ({reason}); "
        f"open and save it in {program}"
    )


def read_xml_text(path: Path, encoding: str = "") -> str:
    """Decode a file by its own marks, or else its declaration, or else ``encoding``."""
    return read_text(path, _own_encoding(path, encoding))


def _own_encoding(path: Path, otherwise: str) -> str:
    declared = _DECLARED_ENCODING.match(read_head(path))
    name = declared.group(1).decode() if declared else ""
    return name if name and not name.lower().startswith("utf") else otherwise


def escape(text: str) -> str:
    """Make text safe inside an element or a double-quoted attribute."""
    return allowed_in_xml(text).translate(_ESCAPES)


def allowed_in_xml(text: str) -> str:
    """Put ``%`` and its number for each character that XML cannot hold, even as a reference."""
    return _FORBIDDEN.sub(lambda odd: f"%{ord(odd[0]) & 255:02X}", text)
