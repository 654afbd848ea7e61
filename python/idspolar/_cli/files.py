"""Commands that work on files and pipes."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Optional

import numpy as np
import typer

import idspolar
from idspolar import _core
from idspolar._base.checks import check_integer
from idspolar._base.files import refuse_to_overwrite
from idspolar._cli import options
from idspolar._cli.pipes import open_streams
from idspolar._codec.decoder import thread_count
from idspolar._model.channel import native_law
from idspolar._streams import diagnosis, transfer
from idspolar._streams.binary import binary_layout
from idspolar._streams.emulation import apply_channel, write_symbols
from idspolar._streams.formats import NO_SYMBOLS, Format, Symbols, as_soft
from idspolar._streams.recognition import Recognised, recognise
from idspolar._streams.text import TextBits

DEFAULT_CODE = "medium-moderate"
INPUT = typer.Argument(None, metavar="[INPUT]", help="A file; standard input by default, or as -.")
OUTPUT = typer.Argument(
    None, metavar="[OUTPUT]", help="A file; standard output by default, or as -."
)
OUTPUT_OPTION = typer.Option(None, "--output", "-o", help="Another way to give OUTPUT.")
FORMAT_HELP = "bits is one bit a byte; packed has the most significant bit first."
READ_FORMAT = typer.Option("auto", "--format", help=f"{FORMAT_HELP} auto also reads .npy and WAV.")


def _target(argument: str | None, option: str | None) -> str:
    return options.either("the output", argument, option) or "-"


def encode(
    source: Optional[str] = INPUT,
    target: Optional[str] = OUTPUT,
    output: Optional[str] = OUTPUT_OPTION,
    code: str = typer.Option(DEFAULT_CODE, "--code", "-c", help=options.CODE_HELP),
    kind: Format = typer.Option("bits", "--format", help=FORMAT_HELP),
    repair: float = typer.Option(0.0, help="Repair frames for each data frame, such as 0.1."),
) -> None:
    """Turn a file into frames with sync words."""
    target = _target(target, output)
    refuse_to_overwrite(code, target)
    opened = idspolar.load(code)
    layout = (
        TextBits()
        if kind is Format.text
        else binary_layout(Format.bits if kind is Format.auto else kind)
    )
    with open_streams("Encoding", source or "-", target) as (chunks, writer):
        write_symbols(transfer.encode_stream(opened, chunks, repair), layout, writer)


def channel(
    law: Optional[str] = typer.Argument(None, metavar="CHANNEL", help=options.CHANNEL_HELP),
    source: Optional[str] = INPUT,
    target: Optional[str] = OUTPUT,
    law_option: Optional[str] = typer.Option(
        None, "--channel", "-c", help="Another way to give CHANNEL."
    ),
    output: Optional[str] = OUTPUT_OPTION,
    seed: int = typer.Option(0, help="The same seed gives the same errors."),
    kind: Format = READ_FORMAT,
) -> None:
    """Insert, delete and flip symbols. The output has the input's format."""
    if law_option is not None and target is None:
        law, source, target = None, law, source
    if (law := options.either("the channel", law, law_option)) is None:
        raise ValueError(f"there is no channel; write {options.CHANNEL_HELP}")
    emulator = _core.Emulator(
        native_law(options.parse_channel(law)), check_integer("seed", seed, 0, 2**63)
    )
    with open_streams("Slipping", source or "-", _target(target, output)) as (chunks, writer):
        apply_channel(emulator, recognise(chunks, kind, keep_all=True), writer)
    options.tell("{} insertions, {} deletions, {} flips".format(*emulator.counts()))


def decode(
    source: Optional[str] = INPUT,
    target: Optional[str] = OUTPUT,
    output: Optional[str] = OUTPUT_OPTION,
    code: Optional[str] = typer.Option(
        None, "--code", "-c", help=f"{options.CODE_HELP} By default, the preset that fits."
    ),
    kind: Format = READ_FORMAT,
    list_size: int = options.LIST_SIZE,
    threads: Optional[int] = typer.Option(None, help=options.THREADS_HELP),
) -> None:
    """Find and decode frames. If bytes are missing, name them and exit with status 1."""
    target, name = _target(target, output), code or DEFAULT_CODE
    refuse_to_overwrite(name, target)
    opened = idspolar.load(name)
    check_integer("--list-size", list_size, 1, _core.MAX_LIST_SIZE)
    threads = thread_count(threads)
    first_bytes: list[bytes] = []
    last_symbols: deque[Symbols] = deque()
    with open_streams("Decoding", source or "-", target) as (chunks, writer):
        found = recognise(_keeping_first(chunks, first_bytes), kind, keep_all=False)
        symbols = _keeping_last(found.symbols, last_symbols)
        if code is None:
            name, symbols = diagnosis.choose_preset(DEFAULT_CODE, symbols)
            opened = idspolar.load(name)
        recovery = transfer.Recovery(writer, options.tell)
        transfer.decode_stream(opened, symbols, recovery, list_size, threads)
        if recovery.frames and not recovery.fragments:
            raise ValueError("only repair frames were found, too few to rebuild any data from")
        if not recovery.frames:
            raise ValueError(_why_no_frames(found, recovery, b"".join(first_bytes), last_symbols))
    options.tell(f"{name}, read as {found.name}: {recovery.summary(opened)}")
    if not recovery.whole:
        raise typer.Exit(1)


def _keeping_first(chunks: Iterable[bytes], kept: list[bytes]) -> Iterator[bytes]:
    """Keeps the input's start, but for long silences, to say what is wrong with it."""
    size = 0
    for chunk in chunks:
        if size < 1 << 21 and (not kept or len(chunk) % 16 or chunk.strip(b"\0")):
            kept.append(chunk)
            size += len(chunk)
        yield chunk


def _keeping_last(stream: Iterable[Symbols], kept: deque[Symbols]) -> Iterator[Symbols]:
    size = 0
    for symbols in stream:
        kept.append(symbols)
        size += len(symbols)
        while size - len(kept[0]) > 1 << 18:
            size -= len(kept.popleft())
        yield symbols


def _why_no_frames(
    found: Recognised, recovery: transfer.Recovery, head: bytes, last: Iterable[Symbols]
) -> str:
    if not head:
        return "the input is empty; even an empty file is encoded as one frame"
    start = f"no frame was decoded from the input, read as {found.name}"
    if recovery.failed_frames:
        search = diagnosis.PresetSearch()
        if name := next(filter(None, map(search.feed, [*last, NO_SYMBOLS])), None):
            return f"{recovery.advice}. They decode with --code {name}"
    if not diagnosis.has_sync_word(np.concatenate([*map(as_soft, [NO_SYMBOLS, *last])])) and (
        finding := diagnosis.other_sample_type(head)
    ):
        # Several samples a symbol look just like a wider type.
        oversampled = f". Or else: {recovery.advice}" if "alike" in recovery.advice else ""
        return f"{start}. It looks like {finding}{oversampled}"
    note = f". {found.note}" if found.note else ""
    return f"{start}; {recovery.advice or 'it holds no symbols'}{note}"
