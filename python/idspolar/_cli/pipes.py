"""A command's input and output: files, pipes that pause, and terminals."""

import codecs
import os
import re
import select
import stat
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from dataclasses import dataclass
from io import StringIO
from pathlib import Path
from typing import BinaryIO, cast

from idspolar._base.files import check_writable, naming_a_full_disk, refuse_to_overwrite, replacing
from idspolar._base.progress import Advance, progress_bar
from idspolar._cli.stopping import StopRequest
from idspolar._formats.source import CHUNK_BYTES, Chunk, Pause, Source

LAST_SECONDS, LAST_BYTES = 0.5, 1 << 20
"""What a pipe may still give after Ctrl-C, which its writer has had too."""


class _TextOnly:
    """Passes text on to a terminal, and refuses anything that would garble it."""

    def __init__(self, terminal: BinaryIO) -> None:
        self._terminal = terminal
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")

    def write(self, data: bytes) -> int:
        text = self._decoder.decode(data)
        if re.search(r"[\0-\x08\x0b\x0e-\x1f\x7f-\x9f\ufffd]", text):
            raise ValueError(
                "the output is binary and would garble the terminal; give -o FILE, or pipe it on"
            )
        return self._terminal.write(text.encode())

    def flush(self) -> None:
        self._terminal.flush()


def _is_readable(descriptor: int, seconds: float) -> bool:
    return bool(select.select([descriptor], [], [], max(seconds, 0))[0])


def _chunks(descriptor: int, stop: StopRequest) -> Iterator[Chunk]:
    """Yields input as it arrives, and the pauses between."""
    pauses, waited = [*Pause], 0.0
    while not stop.number:
        if _is_readable(descriptor, Pause.SHORT):
            if not (chunk := os.read(descriptor, CHUNK_BYTES)):
                return
            yield chunk
            pauses, waited = [*Pause], 0.0
        else:
            waited += Pause.SHORT
            if pauses and waited >= pauses[0]:
                yield pauses.pop(0)
    last, deadline = bytearray(), time.monotonic() + LAST_SECONDS
    while len(last) < LAST_BYTES and _is_readable(descriptor, deadline - time.monotonic()):
        if not (chunk := os.read(descriptor, CHUNK_BYTES)):
            break
        last += chunk
    yield from (bytes(last[i : i + CHUNK_BYTES]) for i in range(0, len(last), CHUNK_BYTES))


@dataclass(frozen=True)
class Streams:
    source: Source
    output: BinaryIO
    is_awaited: bool
    """The output can be read before the command ends."""
    stop: StopRequest
    advance: Advance

    def with_progress(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        for chunk in chunks:
            self.advance(len(chunk) if isinstance(chunk, bytes) else 0)
            yield chunk


@contextmanager
def open_streams(title: str, source: str, target: str) -> Iterator[Streams]:
    """Ctrl-C ends an input that is no file, since that could not be read again."""
    if source == "-" and sys.stdin.isatty():
        raise ValueError("there is no input; name a file, or pipe data in")
    if target != "-":
        refuse_to_overwrite("/dev/stdin" if source == "-" else source, target)
    with ExitStack() as stack:
        try:
            reader = (
                sys.stdin.buffer if source == "-" else stack.enter_context(Path(source).open("rb"))
            )
        except OSError as error:
            raise ValueError(f"cannot read {source} ({error.strerror}); check the path") from None
        status, stop = os.fstat(reader.fileno()), StopRequest()
        if not (is_file := stat.S_ISREG(status.st_mode)):
            stack.enter_context(stop.listening())
        if target == "-":
            stack.enter_context(naming_a_full_disk("the output"))
        writer = sys.stdout.buffer if target == "-" else stack.enter_context(replacing(target))
        writes_a_file = stat.S_ISREG(os.fstat(writer.fileno()).st_mode)
        # In a pipeline, only the last command draws a bar.
        size, show = status.st_size if is_file else None, None if writes_a_file else False
        advance = stack.enter_context(progress_bar(title, size, "bytes", show))
        name = "the input" if source == "-" else source
        path = Path(source) if is_file and source != "-" else None
        yield Streams(
            Source(_chunks(reader.fileno(), stop), name, path),
            cast(BinaryIO, _TextOnly(writer)) if writer.isatty() else writer,
            target == "-" or not writes_a_file,
            stop,
            advance,
        )
        writer.flush()


@contextmanager
def printing_to(path: Path | None) -> Iterator[None]:
    """Sends what is printed to a file, if one is named."""
    if path is None or str(path) == "-":
        yield
        return
    check_writable(path)
    with redirect_stdout(StringIO()) as text:
        yield
    with replacing(path) as file:
        file.write(text.getvalue().encode(errors="replace"))
