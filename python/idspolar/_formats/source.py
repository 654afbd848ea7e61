"""Bytes as they come, from a file or from a pipe that may pause."""

import enum
import lzma
import math
import tempfile
import warnings
import zipfile
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any

CHUNK_BYTES = 1 << 16
HEAD_BYTES, SHORTEST_HEAD = 1 << 14, 32
UNPACKING_ERRORS = (EOFError, OSError, lzma.LZMAError, zipfile.BadZipFile, zlib.error)


class Pause(float, enum.Enum):
    """Each comes once nothing has arrived for so many seconds."""

    SHORT = 0.02
    LONG = 0.2
    STALL = 1.2
    QUIET = 2.0


Chunk = bytes | Pause
Opener = Callable[[], Any]
"""Gives a binary file that can seek."""


def _chunks_of(name: str, open_file: Opener, first: int, size: float) -> Iterator[bytes]:
    with open_file() as file:
        try:
            file.seek(first)
            while chunk := file.read1(int(min(CHUNK_BYTES, size))):
                size -= len(chunk)
                yield chunk
        except UNPACKING_ERRORS as error:
            warnings.warn(f"{name} is cut short or damaged ({error}); it ends there", stacklevel=1)


class Source:
    def __init__(self, chunks: Iterable[Chunk], name: str = "", path: Path | None = None) -> None:
        """`path` is a file with the same bytes, if there is one."""
        self.name, self.path = name, path
        self._chunks, self._ahead = iter(chunks), deque[Chunk]()
        self._copy: IO[bytes] | None = None

    @staticmethod
    def of(name: str, open_file: Opener, first: int = 0, size: float = math.inf) -> "Source":
        return Source(_chunks_of(name, open_file, first, size), name)

    @staticmethod
    def at(path: Path) -> "Source":
        return Source(_chunks_of(str(path), lambda: path.open("rb"), 0, math.inf), str(path), path)

    def peek(self, count: int, enough_at_a_pause: float = math.inf) -> bytes:
        """The next bytes, which stay to be read. There are fewer only at the end."""
        size = sum(len(chunk) for chunk in self._ahead if isinstance(chunk, bytes))
        while size < count and (chunk := next(self._chunks, None)) is not None:
            self._ahead.append(chunk)
            if isinstance(chunk, bytes):
                size += len(chunk)
            elif size >= enough_at_a_pause:
                break
        return b"".join(chunk for chunk in self._ahead if isinstance(chunk, bytes))[:count]

    def head(self) -> bytes:
        """Enough to tell a format by, without waiting long for a slow pipe."""
        return self.peek(HEAD_BYTES, SHORTEST_HEAD)

    def take(self, count: float = math.inf) -> Iterator[Chunk]:
        while count > 0:
            if self._ahead:
                chunk: Chunk | None = self._ahead.popleft()
            else:
                chunk = next(self._chunks, None)
            if chunk is None:
                return
            if isinstance(chunk, bytes):
                if len(chunk) > count:
                    self._ahead.appendleft(chunk[int(count) :])
                    chunk = chunk[: int(count)]
                count -= len(chunk)
            yield chunk

    def read(self, count: int) -> bytes:
        return b"".join(chunk for chunk in self.take(count) if isinstance(chunk, bytes))

    def skip(self, count: int) -> None:
        deque(self.take(count), maxlen=0)

    def as_file(self) -> Path:
        """For readers that must seek. A pipe is read to its end, into a temporary file."""
        if self.path is None:
            self._copy = tempfile.NamedTemporaryFile(prefix="idspolar-")  # noqa: SIM115
            self._copy.writelines(chunk for chunk in self.take() if isinstance(chunk, bytes))
            self._copy.flush()
            self.path = Path(self._copy.name)
        return self.path
