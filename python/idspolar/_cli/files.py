"""Commands that work on files and pipes."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO, Optional

import numpy as np
import typer

import idspolar
from idspolar import _core
from idspolar._base.checks import check_integer
from idspolar._base.files import refuse_to_overwrite, replacing
from idspolar._base.progress import progress_bar
from idspolar._cli import options
from idspolar._codec.decoder import thread_count
from idspolar._model.channel import native_law
from idspolar._streams import formats, transfer
from idspolar._streams.formats import Format

INPUT = typer.Argument("-", metavar="[INPUT]", help="A file, or - for standard input.")
OUTPUT = typer.Argument("-", metavar="[OUTPUT]", help="A file, or - for standard output.")
CODE = typer.Option("medium-moderate", help=options.CODE_HELP)
FORMAT_HELP = "bits is one bit a byte; packed has the first bit on top."


@contextmanager
def _streams(title: str, source: str, target: str) -> Iterator[tuple[Iterator[bytes], BinaryIO]]:
    if source == "-" and sys.stdin.isatty():
        raise ValueError("there is no input; name a file, or pipe data in")
    if target != "-":
        refuse_to_overwrite("/dev/stdin" if source == "-" else source, target)
    with ExitStack() as stack:
        reader = sys.stdin.buffer if source == "-" else stack.enter_context(Path(source).open("rb"))
        writer = sys.stdout.buffer if target == "-" else stack.enter_context(replacing(target))
        size = Path(source).stat().st_size if source != "-" else 0
        # In a pipeline, only the command that reads or writes a file draws a bar.
        show = None if size or target != "-" else False
        advance = stack.enter_context(progress_bar(title, size or None, show))

        def chunks() -> Iterator[bytes]:
            while chunk := reader.read(1 << 16):
                advance(len(chunk))
                yield chunk

        yield chunks(), writer
        writer.flush()


def encode(
    source: str = INPUT,
    target: str = OUTPUT,
    code: str = CODE,
    layout: Format = typer.Option("bits", "--format", help=FORMAT_HELP),
) -> None:
    """Turn a file into frames with sync words."""
    refuse_to_overwrite(code, target)
    opened = idspolar.load(code)
    with _streams("Encoding", source, target) as (chunks, output):
        formats.write_symbols(transfer.encode_stream(opened, chunks), layout, output)


def channel(
    law: str = typer.Argument(..., metavar="CHANNEL", help=options.CHANNEL_HELP),
    source: str = INPUT,
    target: str = OUTPUT,
    seed: int = typer.Option(0),
    layout: Format = typer.Option("auto", "--format", help=FORMAT_HELP),
) -> None:
    """Insert, delete and flip symbols. The output has the input's format."""
    emulator = _core.Emulator(
        native_law(options.parse_channel(law)), check_integer("seed", seed, 0, 2**63)
    )
    with _streams("Slipping", source, target) as (chunks, output):
        head, chunks = formats.split_head(chunks)
        layout = formats.guess_format(head) if layout is Format.auto else layout
        changed = (
            np.frombuffer(emulator.transmit(symbols)[0], symbols.dtype)
            for symbols in formats.read_symbols(chunks, layout)
        )
        formats.write_symbols(changed, layout, output)
    options.tell("{} insertions, {} deletions, {} flips".format(*emulator.counts()))


def decode(
    source: str = INPUT,
    target: str = OUTPUT,
    code: str = CODE,
    layout: Format = typer.Option("auto", "--format", help=FORMAT_HELP),
    list_size: int = typer.Option(_core.DEFAULT_LIST_SIZE),
    threads: Optional[int] = typer.Option(None, help=options.THREADS_HELP),
) -> None:
    """Find and decode frames. If bytes are missing, name them and exit with status 1."""
    refuse_to_overwrite(code, target)
    opened = idspolar.load(code)
    check_integer("--list-size", list_size, 1, _core.MAX_LIST_SIZE)
    with _streams("Decoding", source, target) as (chunks, output):
        head, chunks = formats.split_head(chunks)
        layout = formats.guess_format(head) if layout is Format.auto else layout
        recovery = transfer.Recovery(output, options.tell)
        symbols = formats.read_symbols(chunks, layout)
        advice = transfer.decode_stream(opened, symbols, recovery, list_size, thread_count(threads))
        if not recovery.pieces:
            raise ValueError(_why_no_frames(opened, head, layout, advice))
    if not recovery.whole:
        raise typer.Exit(1)


def _why_no_frames(code: idspolar.Code, head: bytes, layout: Format, advice: str | None) -> str:
    if not head:
        return "the input is empty; even an empty file is encoded as one frame"
    finding = transfer.diagnose(code, head)
    if finding:
        return f"no frame was found in the input, read as {layout.value}. It looks like {finding}"
    return advice or (
        f"no frame was found in the input, read as {layout.value}; check its sample type "
        "(--format), and that it holds one value for each symbol from packet_tx or idspolar encode"
    )
