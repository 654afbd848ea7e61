"""The CSV file of `simulate`, which is also the state that it resumes from."""

import csv
import hashlib
import io
from dataclasses import asdict, fields
from pathlib import Path

from idspolar._analysis.simulation import Counts, Experiment
from idspolar._base.files import check_writable, read_text, replacing
from idspolar._cli.options import short_name

COUNTS = [field.name for field in fields(Counts)]
SETTINGS = ["experiment", "code", "fingerprint", "length", "rate", "channel", "p_ins", "p_del"]
SETTINGS += ["p_sub", "esn0_db", "input", "parser", "list_size", "seed"]
COLUMNS = [*SETTINGS, *COUNTS, "fer", "fer_low", "fer_high"]
LARGEST_FILE = 64 << 20


def _identity(experiment: Experiment) -> str:
    """Names everything that the counts depend on. The letter keeps it text in a spreadsheet."""
    code = experiment.code
    tables = [channel.table.round(12).tolist() for channel in (code.channel, experiment.channel)]
    settings = [experiment.list_size, experiment.seed, experiment.parser, experiment.esn0_db]
    described = repr([code.fingerprint, tables, settings, experiment.hard])
    return "x" + hashlib.sha256(described.encode()).hexdigest()[:16]


def _as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return "'" + cell if cell.lstrip().startswith(tuple("=+-@")) else cell


class Results:
    """Rows of other experiments, and columns that a user added, are kept."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._columns = COLUMNS
        self._rows: dict[str, dict[str, object]] = {}
        if path:
            check_writable(path)
            if path.is_file() and path.stat().st_size:
                self._read(path)

    def _read(self, path: Path) -> None:
        text = read_text(path, LARGEST_FILE)
        delimiter = max(",;\t", key=text.partition("\n")[0].count)
        try:
            lines = list(csv.reader(io.StringIO(text, newline=None), delimiter=delimiter))
        except csv.Error as error:
            raise ValueError(f"{path} is not CSV ({error}); choose another output") from None
        rows = [[cell.strip() for cell in line] for line in lines if "".join(line).strip()]
        self._columns = rows[0] if rows else COLUMNS
        if missing := [column for column in COLUMNS if column not in self._columns]:
            raise ValueError(
                f"{path} exists, and its first row lacks the column {missing[0]!r} that simulate "
                "writes; restore that row or choose another output"
            )
        for number, cells in enumerate(rows[1:], 2):
            row = dict(zip(self._columns, cells, strict=False))
            whole = all(row.get(column, "").isdecimal() for column in COUNTS)
            if not whole or len(cells) > len(self._columns) or row["experiment"] in self._rows:
                raise ValueError(
                    f"row {number} of {path} is repeated, too long, or has counts that are not "
                    "whole numbers; mend or delete that row"
                )
            self._rows[row["experiment"]] = dict(row)

    def counts(self, experiment: Experiment) -> Counts:
        row = self._rows.get(_identity(experiment))
        return Counts(*(int(str(row[column])) for column in COUNTS)) if row else Counts()

    def record(self, name: str, experiment: Experiment, counts: Counts) -> None:
        if not counts.frames:
            return
        code, channel, identity = experiment.code, experiment.channel, _identity(experiment)
        low, high = counts.interval()
        self._rows.setdefault(identity, {}).update(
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
        if self._path:
            text = io.StringIO()
            writer = csv.DictWriter(text, self._columns, lineterminator="\n")
            writer.writeheader()
            writer.writerows(self._rows.values())
            with replacing(self._path) as file:
                file.write(text.getvalue().encode(errors="replace"))
