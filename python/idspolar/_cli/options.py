"""What several commands share: how values are written, and where messages go."""

import json
import sys

from idspolar._base.files import read_text
from idspolar._model.channel import KINDS, Channel, kind_of
from idspolar._model.guards import PaperGuards
from idspolar._model.sources import HiddenMarkovSource, MarkovSource

CHANNEL_HELP = "P_INS,P_DEL,P_SUB, optionally after sticky: or gallager:"
CODE_HELP = "A preset's name or a code file."
GUARDS_HELP = "none, tuned, or paper:N0,XI"
SOURCE_HELP = "A Markov source's flip probability (2^m of them for order m), or a JSON file."
THREADS_HELP = "Cores to use; all by default."


def tell(message: str) -> None:
    """Standard output may be carrying data, so messages go to standard error."""
    print(message, file=sys.stderr, flush=True)


def parse_numbers(name: str, text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ValueError(f"{name} is {text!r}; give numbers with commas between them") from None


def parse_channel(text: str) -> Channel:
    kind, _, rates = text.rpartition(":")
    kind = kind or "ids"
    if kind not in KINDS or rates.count(",") != 2:
        raise ValueError(f"the channel is {text!r}; write {CHANNEL_HELP}, as in 0.01,0.01,0.01")
    return KINDS[kind](*parse_numbers("the channel", rates))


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
