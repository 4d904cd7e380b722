"""Keeps users' text from being run as a formula by a spreadsheet."""

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text(text: str) -> str:
    """With an apostrophe in front where it could start a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def from_text(cell: str) -> str:
    """Without the apostrophe that `as_text` put in front."""
    return cell[1:] if cell[:1] == "'" and as_text(cell[1:]) == cell else cell
