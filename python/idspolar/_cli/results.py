"""The CSV file of `simulate`, which is also the state that it resumes from."""

import hashlib
import re
import warnings
from contextlib import suppress
from dataclasses import asdict, fields
from pathlib import Path

import numpy as np

from idspolar._analysis.simulation import Counts, Experiment
from idspolar._base.files import check_writable
from idspolar._cli import spreadsheet
from idspolar._cli.options import short_name
from idspolar._codec.code import Code, load, presets
from idspolar._model.genie import pad_laws

COUNTS = [field.name for field in fields(Counts)]
SETTINGS = ["experiment", "code", "fingerprint", "length", "rate", "channel", "p_ins", "p_del"]
SETTINGS += ["p_sub", "esn0_db", "input", "parser", "list_size", "seed"]
COLUMNS = [*SETTINGS, *COUNTS, "fer", "fer_low", "fer_high"]


def _identity(experiment: Experiment, with_parser_settings: bool = True) -> str:
    """A hash of all that the counts depend on. The leading x keeps it text in a spreadsheet."""
    code = experiment.code
    tables = [channel.table.round(12).tolist() for channel in (code.channel, experiment.channel)]
    settings = [experiment.list_size, experiment.seed, experiment.parser, experiment.esn0_db]
    described = repr([code.fingerprint, tables, settings, experiment.hard])
    if with_parser_settings and code.guards and code.pad_laws:  # which the fingerprint leaves out
        pads = [np.array([*law.length_pmf, law.p_one], float).tolist() for law in code.pad_laws]
        described += repr([code.guards.window, pads])
    return "x" + hashlib.sha256(described.encode()).hexdigest()[:16]


def _has_designed_parser_settings(code: Code) -> bool:
    if code in map(load, presets()):
        return True
    with suppress(ValueError):
        return code.guards is not None and code.pad_laws == pad_laws(code.guards, code.channel)
    return False


def _as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return "'" + cell if cell.lstrip().startswith(tuple("=+-@")) else cell


class Results:
    """Rows of other experiments, and rows and columns that a user added, are kept."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._table = [list(COLUMNS)]
        self._indices = {column: index for index, column in enumerate(COLUMNS)}
        self._rows: dict[str, list[str]] = {}
        if path:
            check_writable(path)
            if path.is_file() and (table := spreadsheet.read_rows(path, "experiment")):
                self._adopt(path, table)

    def _adopt(self, path: Path, table: spreadsheet.Rows) -> None:
        headings = [[cell.lower() for cell in row] for row in table]
        top = max(range(len(table)), key=lambda i: len(set(COLUMNS) & set(headings[i])))
        if missing := [column for column in COLUMNS if column not in headings[top]]:
            raise ValueError(
                f"{path} exists, and lacks the column {missing[0]!r} that simulate writes; "
                "restore it or choose another output"
            )
        self._table = table
        self._indices = {column: headings[top].index(column) for column in COLUMNS}
        width = max(map(len, table))
        for row in table:
            row += [""] * (width - len(row))
        for column, index in self._indices.items():
            table[top][index] = column
        for number, row in enumerate(table[top + 1 :], top + 2):
            identity = row[self._indices["experiment"]].lower()
            if re.fullmatch(r"x[0-9a-f]{16}", identity):
                if identity in self._rows or not self._normalise(row):
                    raise ValueError(
                        f"row {number} of {path} is repeated, or has counts that are not whole "
                        "numbers written in full; fix or delete that row"
                    )
                self._rows[identity] = row

    def _normalise(self, row: list[str]) -> bool:
        # A rate is always a fraction, so it shows which decimal mark the row has.
        mark = "," if "," in row[self._indices["rate"]] else "."
        counts = {
            self._indices[name]: spreadsheet.whole_number(row[self._indices[name]], mark)
            for name in COUNTS
        }
        for index, cell in enumerate(row):
            if index in counts:
                row[index] = str(counts[index])
            elif mark == ",":
                row[index] = spreadsheet.with_decimal_point(cell)
        frames = counts[self._indices["frames"]] or 0
        return all(count is not None and count <= frames for count in counts.values())

    def _row(self, name: str, experiment: Experiment) -> list[str] | None:
        identity, old = _identity(experiment), _identity(experiment, with_parser_settings=False)
        # Version 1.0.0 left the parser's settings out. Its row fits if they are as designed.
        if identity not in self._rows and old in self._rows:
            if _has_designed_parser_settings(experiment.code):
                self._rows[identity] = self._rows.pop(old)
            else:
                warnings.warn(
                    f"the row {old} may be for other parser settings than {name} has; it is "
                    "kept, and a new one is begun",
                    stacklevel=1,
                )
        return self._rows.get(identity)

    def counts(self, name: str, experiment: Experiment) -> Counts:
        row = self._row(name, experiment)
        return Counts(*(int(row[self._indices[column]]) for column in COUNTS)) if row else Counts()

    def record(self, name: str, experiment: Experiment, counts: Counts) -> None:
        if not counts.frames:
            return
        code, channel, identity = experiment.code, experiment.channel, _identity(experiment)
        if identity not in self._rows:
            self._rows[identity] = [""] * len(self._table[0])
            self._table.append(self._rows[identity])
        low, high = counts.interval()
        values = dict(
            asdict(counts),
            experiment=identity,
            code=_as_text(name),
            fingerprint=code.fingerprint,
            length=code.length,
            rate=f"{code.rate:.6g}",
            channel=short_name(channel),
            **{rate: f"{getattr(channel, rate):.6g}" for rate in ("p_ins", "p_del", "p_sub")},
            esn0_db=experiment.esn0_db,
            input="hard" if experiment.hard or experiment.esn0_db is None else "soft",
            parser=experiment.parser,
            list_size=experiment.list_size,
            seed=experiment.seed,
            fer=f"{counts.fer:.4g}",
            fer_low=f"{low:.4g}",
            fer_high=f"{high:.4g}",
        )
        for column, value in values.items():
            self._rows[identity][self._indices[column]] = "" if value is None else str(value)
        if self._path:
            spreadsheet.write_rows(self._path, self._table)
