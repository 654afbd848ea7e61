"""An input's first bytes, its header if it has one, and the data after that."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from idspolar._streams import containers

HEAD_BYTES = 1 << 14
LONGEST_HEADER = 1 << 24


@dataclass(frozen=True)
class Opened:
    head: bytes
    container: containers.Container | None
    chunks: Iterator[bytes]
    """From the data's start. An empty one marks a pause."""


def part_of(chunks: Iterable[bytes], first: int, count: float = math.inf) -> Iterator[bytes]:
    for chunk in chunks:
        part = chunk[first : int(min(first + count, len(chunk)))]
        first, count = max(0, first - len(chunk)), count - len(part)
        if part or not chunk:
            yield part


def _read_head(chunks: Iterator[bytes]) -> bytes:
    head = b""
    for chunk in chunks:
        head += chunk
        if containers.has_header(head):
            if containers.read_header(head) or len(head) > LONGEST_HEADER:
                break
        elif len(head) >= HEAD_BYTES or (not chunk and len(head) >= 32):
            break
    return head


def open_input(source: Iterable[bytes], may_have_header: bool) -> Opened:
    rest = iter(source)
    head = _read_head(rest)
    if not (may_have_header and containers.has_header(head)):
        first = [head, b""] if len(head) < HEAD_BYTES else [head]
        return Opened(head, None, itertools.chain(first, rest))
    if not (container := containers.read_header(head)):
        raise ValueError("the input's WAV or .npy header is cut or damaged; save it again")
    chunks = part_of(itertools.chain([head], rest), container.header_bytes, container.data_bytes)
    return Opened(head, container, chunks)
