"""What several commands share: how values are written, and where messages go."""

import json
import re
import sys

import typer

from idspolar import _core
from idspolar._base.files import read_text
from idspolar._model.channel import KINDS, Channel, kind_of
from idspolar._model.guards import PaperGuards
from idspolar._model.sources import HiddenMarkovSource, MarkovSource

GRADES = {"light": "0.0015,0.0015,0.003", "moderate": "0.01,0.01,0.01", "heavy": "0.03,0.03,0.03"}
CHANNEL_HELP = (
    "P_INS,P_DEL,P_SUB as in 0.01,0.01,0.01 or 1%,1%,1%, or a grade (light, moderate or heavy). "
    "Put sticky: or gallager: first for those kinds."
)
CODE_HELP = "A preset's name or a code file."
GUARDS_HELP = "none, tuned, or paper:N0,XI"
SOURCE_HELP = "A Markov source's flip probability (2^m of them for order m), or a JSON file."
THREADS_HELP = "Cores to use; all by default."
LIST_SIZE = typer.Option(
    _core.DEFAULT_LIST_SIZE, help="The most paths to follow in a hard frame, up to 256."
)
REPORT_FILE = typer.Option(None, "--output", "-o", help="Write the text to this file.")


def tell(message: str) -> None:
    """Standard output may be carrying data, so messages go to standard error."""
    # A later command in the pipeline may be drawing its bar on this line. Rich, which replaces
    # sys.stderr while it draws ours, clears that by itself.
    clear = "\r\x1b[K" if sys.stderr is sys.__stderr__ and sys.stderr.isatty() else ""
    print(clear + message, file=sys.stderr, flush=True)


def either(name: str, argument: str | None, option: str | None) -> str | None:
    """A value that may be given as an argument or as an option."""
    if argument is not None and option is not None:
        raise ValueError(f"{name} is given twice, as {argument!r} and {option!r}; give it once")
    return option if argument is None else argument


def parse_numbers(name: str, text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ValueError(f"{name} is {text!r}; give numbers with commas between them") from None


def parse_channel(text: str) -> Channel:
    kind, _, rates = (part.strip() for part in text.lower().rpartition(":"))
    words = re.split(r"\s*[,;]\s*|\s+", re.sub(r"\s+%", "%", GRADES.get(rates, rates)))
    try:
        # Shifting the exponent gives the very float that 0.007 does, which dividing would not.
        p_ins, p_del, p_sub = (float(w[:-1] + "e-2" if w.endswith("%") else w) for w in words)
        make = KINDS[kind or "ids"]
    except (ValueError, KeyError):
        raise ValueError(f"the channel is {text!r}; write {CHANNEL_HELP}") from None
    return make(p_ins, p_del, p_sub)


def parse_guards(text: str) -> str | PaperGuards:
    if text in ("none", "tuned"):
        return text
    numbers = parse_numbers("--guards", text[6:]) if text.startswith("paper:") else []
    if len(numbers) != 2 or not numbers[0].is_integer():
        raise ValueError(f"--guards is {text!r}; write {GUARDS_HELP}, as in paper:8,0.25")
    return PaperGuards(int(numbers[0]), numbers[1])


def parse_source(text: str | None) -> HiddenMarkovSource | None:
    if text is None:
        return None
    if not text.lower().endswith(".json"):
        flips = parse_numbers("--source", text)
        return MarkovSource(flips[0] if len(flips) == 1 else flips)
    try:
        document = json.loads(read_text(text, 1 << 20))
        return HiddenMarkovSource(document["transition"], document["emission"])
    except (json.JSONDecodeError, KeyError, TypeError, RecursionError):
        raise ValueError(
            f'{text} is no source; write JSON with a "transition" matrix and an "emission" list'
        ) from None


def short_name(channel: Channel) -> str:
    """As `parse_channel` reads it, unless it is a table of the user's own."""
    rates = f"{channel.p_ins:g},{channel.p_del:g},{channel.p_sub:g}"
    kind = kind_of(channel)
    return rates if kind == "ids" else f"{kind}:{rates}"
