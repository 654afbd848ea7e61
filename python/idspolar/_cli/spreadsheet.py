"""Reads a CSV file as a spreadsheet may have saved it, and writes it back in one dialect."""

import csv
import io
import re
import warnings
from pathlib import Path

from idspolar._base.files import read_bytes, replacing, text_encoding

LARGEST_FILE = 64 << 20
Rows = list[list[str]]


def _read_text(path: Path) -> str:
    content = read_bytes(path, LARGEST_FILE)
    try:
        return content.decode(text_encoding(content))
    except UnicodeDecodeError:
        warnings.warn(
            f"{path} is not Unicode, so it is read as Western (cp1252) and saved as UTF-8; "
            "check any text in it that is not English",
            stacklevel=1,
        )
    # Five bytes have no meaning in cp1252. They keep their numbers, so that nothing is lost.
    escaped = content.decode("cp1252", "surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda found: chr(ord(found[0]) - 0xDC00), escaped)


def read_rows(path: Path, a_heading: str) -> Rows:
    """The delimiter is the one that is commonest in the line with this heading."""
    text = re.sub(r'\A"?sep=."?\s*', "", io.StringIO(_read_text(path), newline=None).read())
    lines = [line for line in text.split("\n") if a_heading in line.lower()]
    delimiter = max(",;\t|", key=lambda mark: max((line.count(mark) for line in lines), default=0))
    try:
        rows = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        return [[cell.strip() for cell in row] for row in rows if "".join(row).strip()]
    except csv.Error as error:
        raise ValueError(f"{path} is not CSV ({error}); choose another output") from None


def with_decimal_point(cell: str) -> str:
    return cell.replace(",", ".") if re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?%?", cell) else cell


def whole_number(cell: str, decimal_mark: str) -> int | None:
    """Takes 10,000 and 10000.0, but not 1E+04, in which digits may have been rounded away."""
    grouping = "[ \u00a0\u202f'\u2019" + ("," if decimal_mark == "." else ".") + "]"
    found = re.fullmatch(rf"(\d+|\d{{1,3}}(?:{grouping}\d{{3}})+)(?:[{decimal_mark}]0+)?", cell)
    return int(re.sub(r"\D", "", found[1])) if found else None


def write_rows(path: Path, rows: Rows) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    with replacing(path) as file:
        file.write(text.getvalue().encode(errors="replace"))
