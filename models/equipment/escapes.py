"""Users' text in one cell, such that the table reader's tidying gives it back unchanged."""

import re
import unicodedata

from meantime.models.storage.spreadsheet_text import from_text

_LINE_BREAK = "↵"
_JOINERS = "\u200c\u200d"  # not printable, but part of words in many scripts
_CODE = re.compile(r"\\u\{(10[0-9a-f]{4}|[0-9a-f]{1,5})\}")
_FRAGILE = re.compile(rf"\A | \Z|{_LINE_BREAK}|\\(?=u\{{)")


def coded(character: str) -> str:
    return f"\\u{{{ord(character):x}}}"


def escaped(text: str) -> str:
    text = _FRAGILE.sub(lambda found: coded(found[0]), text).replace("\n", _LINE_BREAK)
    if not unicodedata.is_normalized("NFC", text):
        text = "".join(each if each.isascii() or each == _LINE_BREAK else coded(each) for each in text)
    if not text.isprintable():
        text = "".join(each if each.isprintable() or each in _JOINERS else coded(each) for each in text)
    return text if from_text(text) == text else coded(text[0]) + text[1:]


def unescaped(cell: str) -> str:
    return _CODE.sub(lambda found: chr(int(found[1], 16)), cell.replace(_LINE_BREAK, "\n"))
