"""The cells of a data table. They are held by column, in blocks, so that an edit of a million rows copies little."""

import hashlib
import json
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate, chain
from numbers import Real
from typing import Any, NamedTuple, overload

import numpy as np

from meantime.models.tables.grids import MAX_ROWS

Cell = float | str | None
_BLOCK_ROWS = 8192
_LARGEST = 1e308


class Column(NamedTuple):
    numbers: np.ndarray  # NaN where the cell is empty or holds text
    texts: tuple[str, ...] = ()  # "" where it holds none; empty if no cell does

    @classmethod
    def of(cls, cells: Sequence[Any] | np.ndarray, first_row: int = 1) -> "Column":
        """NaN and "" are empty cells. Raises ValueError at a cell that is neither a number nor a text."""
        if isinstance(cells, np.ndarray) and cells.dtype.kind not in "fiub":
            cells = cells.tolist()
        kinds = {float} if isinstance(cells, np.ndarray) else set(map(type, cells))
        try:
            if all(issubclass(kind, Real | np.bool_ | None) for kind in kinds):
                column = cls(np.array(cells, float))
            elif kinds == {str}:
                column = cls(np.full(len(cells), np.nan), tuple(cells))
            elif all(issubclass(kind, Real | str | None) for kind in kinds):
                numbers = np.array([None if isinstance(cell, str) else cell for cell in cells], float)
                column = cls(numbers, tuple(str(cell) if isinstance(cell, str) else "" for cell in cells))
            else:
                raise OverflowError
            if not (np.abs(column.numbers) > _LARGEST).any():
                return column
        except OverflowError:
            pass
        index = next(index for index, cell in enumerate(cells) if not _is_cell(cell))
        raise ValueError(f"row {first_row + index}: a cell must be a finite number, a text or empty")

    def cell(self, index: int) -> Cell:
        number = float(self.numbers[index])
        return number if number == number else (self.texts and self.texts[index]) or None

    def cells(self) -> list[Cell]:
        numbers = self.numbers.tolist()
        if not np.isnan(self.numbers).any():
            return numbers
        texts = self.texts or [""] * len(numbers)
        return [each if each == each else text or None for each, text in zip(numbers, texts, strict=True)]

    def part(self, start: int, stop: int) -> "Column":
        return Column(self.numbers[start:stop], self.texts[start:stop])


def _is_cell(cell: Any) -> bool:
    return isinstance(cell, str | None) or (isinstance(cell, Real) and not abs(cell) > _LARGEST)  # type: ignore[operator]


def _joined(parts: Sequence[Column]) -> Column:
    numbers = np.concatenate([part.numbers for part in parts] or [np.zeros(0)])
    if not any(any(part.texts) for part in parts):
        return Column(numbers)
    return Column(
        numbers, tuple(chain.from_iterable(part.texts or [""] * len(part.numbers) for part in parts))
    )


def empty_column(length: int) -> Column:
    return Column(np.full(length, np.nan))


class Block:
    def __init__(self, columns: Iterable[Column]) -> None:
        self.columns = tuple(columns)
        self.length = len(self.columns[0].numbers)

    def __iter__(self) -> Iterator[tuple[Cell, ...]]:
        return zip(*(column.cells() for column in self.columns), strict=True)

    @cached_property
    def json_rows(self) -> str:
        """A line for each. It is kept, since every edit is soon followed by a recovery copy."""
        columns = [list(map(_json_cell, column.cells())) for column in self.columns]
        return "\n".join(map("[{}]".format, map(", ".join, zip(*columns, strict=True))))


_json_text = json.JSONEncoder(ensure_ascii=False).encode


def _json_cell(cell: Cell) -> str:
    if isinstance(cell, float):
        return repr(cell + 0.0).removesuffix(".0")
    return "null" if cell is None else _json_text(cell)


def _blocks(columns: Sequence[Column]) -> list[Block]:
    starts = range(0, len(columns[0].numbers) if columns else 0, _BLOCK_ROWS)
    return [Block(column.part(start, start + _BLOCK_ROWS) for column in columns) for start in starts]


class Rows(Sequence[tuple[Cell, ...]]):
    """Immutable. It reads as a tuple of tuples of cells."""

    def __init__(self, blocks: Iterable[Block] = (), in_file: Sequence[int] = ()) -> None:
        self.blocks = tuple(blocks)
        self.in_file = in_file  # the rows' numbers in the file that they have just been read from
        self._starts = [0, *accumulate(block.length for block in self.blocks)]

    @classmethod
    def of(cls, rows: Any) -> "Rows":
        """Raises ValueError unless they are rows of one length."""
        if isinstance(rows, Sequence) and len(rows) > MAX_ROWS:
            raise ValueError(f"a table may have {MAX_ROWS:,} rows")
        if isinstance(rows, Rows):
            return rows
        if isinstance(rows, str | dict) or not isinstance(rows, Iterable):
            raise ValueError("must be a list of rows")
        rows = list(rows)
        are_alike = set(map(type, rows)) <= {list, tuple} and len(set(map(len, rows))) == 1 and len(rows[0])
        for number, row in enumerate(() if are_alike else rows, 1):
            if not isinstance(row, list | tuple | np.ndarray) or not len(row):
                raise ValueError(f"row {number} must be a list of cells")
            if len(row) != len(rows[0]):
                raise ValueError(f"row {number} has {len(row)} cells, but row 1 has {len(rows[0])}")
        return cls(
            Block(
                Column.of(cells, start + 1) for cells in zip(*rows[start : start + _BLOCK_ROWS], strict=True)
            )
            for start in range(0, len(rows), _BLOCK_ROWS)
        )

    @classmethod
    def of_columns(cls, columns: Sequence[Column], in_file: Sequence[int] = ()) -> "Rows":
        if len({len(column.numbers) for column in columns}) > 1:
            raise ValueError("the columns differ in length")
        return cls(_blocks(columns), in_file)

    @property
    def width(self) -> int:
        return len(self.blocks[0].columns) if self.blocks else 0

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[tuple[Cell, ...]]:
        return chain.from_iterable(self.blocks)

    @overload
    def __getitem__(self, index: int) -> tuple[Cell, ...]: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[tuple[Cell, ...], ...]: ...
    def __getitem__(self, index: int | slice) -> Any:
        chosen = range(len(self))[index]
        if isinstance(chosen, range):
            return tuple(map(self.__getitem__, chosen))
        return tuple(self.cell(chosen, column) for column in range(self.width))

    def cell(self, row: int, column: int) -> Cell:
        block = bisect_right(self._starts, row) - 1
        return self.blocks[block].columns[column].cell(row - self._starts[block])

    def column(self, index: int) -> Column:
        return _joined([block.columns[index] for block in self.blocks])

    def between(self, start: int, stop: int) -> list[Column]:
        """Each column's part in some rows."""
        touched = [
            (block, max(start - first, 0), stop - first)
            for block, first in zip(self.blocks, self._starts, strict=False)
            if first < stop and first + block.length > start
        ]
        return [
            _joined([block.columns[index].part(low, high) for block, low, high in touched])
            for index in range(self.width)
        ]

    def spliced(self, start: int, stop: int, columns: Sequence[Column] = ()) -> "Rows":
        """With other rows, or none, in place of some. The blocks that this does not touch are shared."""
        if not self.blocks:
            return Rows.of_columns(columns)
        first, last = (min(bisect_right(self._starts, each), len(self.blocks)) - 1 for each in (start, stop))
        pieces = [
            self.between(self._starts[first], start),
            columns,
            self.between(stop, self._starts[last + 1]),
        ]
        middle = [_joined(parts) for parts in zip(*filter(None, pieces), strict=True)]
        return Rows([*self.blocks[:first], *_blocks(middle), *self.blocks[last + 1 :]])

    def rearranged(self, arrange: Callable[[list[Column]], list[Column]]) -> "Rows":
        """With columns added or removed."""
        return Rows(Block(arrange(list(block.columns))) for block in self.blocks)

    @cached_property
    def digest(self) -> str:
        """Of the cells, wherever the blocks happen to end."""
        hashes = [(hashlib.sha256(), hashlib.sha256()) for _ in range(self.width)]
        for block in self.blocks:
            for (numbers, texts), (of_numbers, of_texts) in zip(block.columns, hashes, strict=True):
                of_numbers.update(np.where(np.isnan(numbers), np.inf, numbers + 0.0).tobytes())
                of_texts.update("\0".join([*(texts or [""] * block.length), ""]).encode(errors="replace"))
        return hashlib.sha256(b"".join(each.digest() for pair in hashes for each in pair)).hexdigest()

    def __repr__(self) -> str:
        """Fingerprints are made of this."""
        return f"Rows({len(self)} × {self.width}, {self.digest})"

    def __hash__(self) -> int:
        return hash((len(self), self.width))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Rows):
            return isinstance(other, tuple) and len(other) == len(self) and tuple(self) == other
        if self._starts != other._starts or self.width != other.width:
            return (len(self), self.width) == (len(other), other.width) and self.digest == other.digest
        return all(
            ours is theirs or Rows([ours]).digest == Rows([theirs]).digest
            for ours, theirs in zip(self.blocks, other.blocks, strict=True)
        )
