"""Symbols as text: 0s and 1s, numbers, or one column of a table."""

import codecs
import csv
import io
import re
from functools import partial

import numpy as np

from idspolar._base.files import text_encoding
from idspolar._formats.readings import SymbolReading
from idspolar._formats.symbols import Symbols

SEPARATORS = " \t\n,;[]`\"'\u00a0\ufeff\x1a"
LONGEST_NUMBER = 1000
LONGEST_LINE = 1 << 20
MOST_COLUMNS = 16


def _decode(head: bytes) -> str:
    return io.StringIO(head.decode(text_encoding(head), "replace"), newline=None).read()


def looks_like_text(head: bytes) -> bool:
    text = _decode(head[: 1 << 16])
    printable = sum(
        char.isprintable() or char in SEPARATORS for char in text.replace("\ufffd", "\0")
    )
    numeric = sum(char in "0123456789+-.e" or char in SEPARATORS for char in text)
    return (
        printable >= 0.95 * len(text)
        and numeric >= 0.6 * len(text)
        and bool(re.search(r"\d", text))
    )


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


def _words(text: str, separators: str = SEPARATORS) -> list[str]:
    return text.translate(dict.fromkeys(map(ord, separators), " ")).split()


class _Text:
    """Decodes the bytes, passes over the title and counts lines, for the three layouts below."""

    def __init__(self, encoding: str = "ascii", title_lines: int = 0) -> None:
        decoder = codecs.getincrementaldecoder(encoding)("replace")
        self._decoder = io.IncrementalNewlineDecoder(decoder, translate=True)
        self._title_lines = title_lines
        self._line = 1
        self._left = ""

    def read(self, chunk: bytes, final: bool = False) -> Symbols:
        text = self._left + self._decoder.decode(chunk, final).replace("\u2212", "-")
        while self._line <= self._title_lines and text:
            _, newline, text = text.partition("\n")
            self._line += len(newline)
        whole = len(text) if final else self._whole_part(text)
        text, self._left = text[:whole], text[whole:]
        symbols = self._parse(text)
        self._line += text.count("\n")
        return symbols

    def finish_reading(self) -> Symbols:
        return self.read(b"", final=True)

    def _whole_part(self, text: str) -> int:
        """How much of the text can be read without what follows it."""
        return len(text)

    def _parse(self, text: str) -> Symbols:
        raise NotImplementedError

    def _refuse(self, text: str, index: int, word: str, rule: str) -> ValueError:
        line = self._line + text.count("\n", 0, index)
        return ValueError(
            f"line {line} of the input has {word[:30]!r}; {rule}. Remove it, or give --format"
        )

    def write(self, symbols: Symbols) -> bytes:
        return "".join(f"{value:.7g}\n" for value in symbols.tolist()).encode()

    def finish_writing(self) -> bytes:
        return b""


class TextBits(_Text):
    name = "text"
    _STRAY = re.compile(f"[^01{re.escape(SEPARATORS)}]")

    def _parse(self, text: str) -> Symbols:
        if found := self._STRAY.search(text):
            rule = "bits must be 0s and 1s, with spaces, commas or line breaks between them"
            raise self._refuse(text, found.start(), found.group(), rule)
        digits = np.frombuffer(text.encode("ascii", "ignore"), np.uint8) ^ ord("0")
        return digits[digits <= 1]

    def write(self, symbols: Symbols) -> bytes:
        return (symbols + np.uint8(ord("0"))).tobytes()

    def finish_writing(self) -> bytes:
        return b"\n"


class TextNumbers(_Text):
    def __init__(self, encoding: str, title_lines: int, decimal_mark: str) -> None:
        super().__init__(encoding, title_lines)
        self.name = "numbers in text" + (" with decimal commas" if decimal_mark == "," else "")
        self._separators = SEPARATORS.replace(decimal_mark, "")

    def _whole_part(self, text: str) -> int:
        whole = 1 + max(map(text.rfind, self._separators))
        if len(text) - whole > LONGEST_NUMBER:
            raise self._refuse(text, whole, text[whole:], "that is too long for a number")
        return whole

    def _parse(self, text: str) -> Symbols:
        words = [word.replace(",", ".") for word in _words(text, self._separators)]
        try:
            with np.errstate(over="ignore"):
                return np.array(words, float).astype(np.float32)
        except ValueError:
            word = next(
                w for w in _words(text, self._separators) if not _is_number(w.replace(",", "."))
            )
            raise self._refuse(text, text.find(word), word, "that is no number") from None


class TextColumn(_Text):
    def __init__(self, encoding: str, delimiter: str, column: int, columns: int) -> None:
        super().__init__(encoding)
        self.name = f"text, column {column + 1} of {columns}"
        self._delimiter, self._column = delimiter, column
        self._has_begun = False

    def _whole_part(self, text: str) -> int:
        whole = 1 + text.rfind("\n")
        if len(text) - whole > LONGEST_LINE:
            raise self._refuse(text, whole, text[whole:], "that is too long for a row")
        return whole

    def _parse(self, text: str) -> Symbols:
        values, index = [], 0
        for line in text.split("\n"):
            cells = _cells(line, self._delimiter)
            cell = "".join(cells[self._column : self._column + 1]).strip().replace(",", ".")
            if _is_number(cell):
                values.append(float(cell))
                self._has_begun = True
            elif cell and self._has_begun:
                raise self._refuse(text, index, cell, "that is no number")
            index += len(line) + 1
        with np.errstate(over="ignore"):
            return np.array(values, np.float32)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    return (
        next(csv.reader([line[:100_000]], delimiter=delimiter))
        if '"' in line
        else line.split(delimiter)
    )


def text_readings(head: bytes) -> list[SymbolReading]:
    """The ways to read text that starts like this, likeliest first."""
    encoding, lines = text_encoding(head), _decode(head).replace("\u2212", "-").split("\n")
    is_data = [all(map(_is_number, _words(line)[:50] or [""])) for line in lines[:200]]
    title_lines = is_data.index(True) if True in is_data else 0
    readings = [SymbolReading(partial(TextBits, encoding, title_lines))]
    readings += [SymbolReading(partial(TextNumbers, encoding, title_lines, mark)) for mark in ".,"]
    # The last line may be cut, and the first may be a title.
    row = next((line for line in reversed(lines[:-1]) if _words(line)), "")
    delimiter = next((mark for mark in ";\t," if mark in row), " ")
    columns = len(_cells(row, delimiter))
    if 1 < columns <= MOST_COLUMNS:
        layouts = (partial(TextColumn, encoding, delimiter, i, columns) for i in range(columns))
        readings += [SymbolReading(layout, is_one_of_several=True) for layout in layouts]
    return readings
