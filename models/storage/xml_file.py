"""Reads XML from a stranger, keeping each element's line, and writes it."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, indent, tostring
from xml.parsers import expat

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from meantime.models.errors import MeantimeError, quoted
from meantime.models.storage.atomic import write_text
from meantime.models.storage.bulk import in_bulk

MAX_XML_DEPTH, MAX_XML_ELEMENTS = 10_000, 5_000_000

_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_ENDS_TOO_SOON = (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)


class XmlElement:
    __slots__ = ("attributes", "children", "line", "tag", "text")

    def __init__(self, tag: str, attributes: dict[str, str], line: int) -> None:
        self.tag, self.attributes, self.line = tag, attributes, line
        self.children: list[XmlElement] = []
        self.text = ""

    def error(self, cause: str) -> MeantimeError:
        return MeantimeError(f"line {self.line}: {cause}")

    def required(self, attribute: str) -> str:
        if not (value := self.attributes.get(attribute, "").strip()):
            raise self.error(f"<{self.tag}> has no {quoted(attribute)}")
        return value

    def child(self, tag: str) -> "XmlElement | None":
        return next((each for each in self.children if each.tag == tag), None)

    def walk(self) -> Iterator["XmlElement"]:
        """Itself and all inside it, in the file's order."""
        pending = [self]
        while pending:
            yield (element := pending.pop())
            pending += element.children[::-1]


def _as_utf_8(content: bytes, encoding: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise MeantimeError(f"line {line}: the text is not in {encoding}, as the first line says") from None
    except (LookupError, UnicodeError):
        raise MeantimeError(
            f"line 1: the encoding {quoted(encoding)} is unknown; save the file as UTF-8"
        ) from None


@in_bulk()
def parse_xml(content: bytes) -> XmlElement:
    """The root element. Tags lose their namespace."""
    if not content.strip():
        raise MeantimeError("the file is empty")
    encoding = None
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # editors leave the old declaration in
        content, encoding = _as_utf_8(content, "utf-16"), "UTF-8"
    elif declared := _DECLARED_ENCODING.match(content):
        content, encoding = (
            _as_utf_8(content, declared[1].decode()),
            "UTF-8",
        )  # expat lacks the multi-byte ones
    if content.count(b"<") - content.count(b"</") - content.count(b"<?") > MAX_XML_ELEMENTS:
        raise MeantimeError(f"the file has more than {MAX_XML_ELEMENTS:,} elements and comments")
    parser: Any = DefusedXMLParser(encoding=encoding, forbid_entities=True, forbid_external=True).parser
    path = [XmlElement("", {}, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = XmlElement(tag.rpartition("}")[2], attributes, parser.CurrentLineNumber)
        if len(path) > MAX_XML_DEPTH:
            raise element.error(f"elements are nested more than {MAX_XML_DEPTH:,} deep")
        path[-1].children.append(element)
        path.append(element)

    def add_text(text: str) -> None:
        if not path[-1].children:
            path[-1].text += text

    def check_doctype(_name: str, system_id: str | None, *_: object) -> None:
        if system_id:
            raise DefusedXmlException

    parser.ordered_attributes = False
    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: path.pop()
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = add_text, check_doctype
    parser.DefaultHandlerExpand = parser.CommentHandler = parser.ProcessingInstructionHandler = None
    try:
        parser.Parse(content, True)
    except DefusedXmlException:
        cause = "entities and references to other files are not allowed"
        raise MeantimeError(f"line {parser.CurrentLineNumber}: {cause}") from None
    except expat.ExpatError as error:
        is_cut = len(path) > 1 and error.code in map(expat.errors.codes.get, _ENDS_TOO_SOON)
        cause = (
            "the file is cut short" if is_cut else f"this is not sound XML ({expat.ErrorString(error.code)})"
        )
        raise MeantimeError(f"line {error.lineno}, column {error.offset + 1}: {cause}") from None
    except (LookupError, ValueError):
        raise MeantimeError("line 1: this encoding cannot be read; save the file as UTF-8") from None
    return path[0].children[0]


def write_xml(root: Element, path: Path) -> None:
    indent(root)
    text = _NOT_IN_XML.sub("?", tostring(root, encoding="unicode"))
    write_text(path, f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n')
