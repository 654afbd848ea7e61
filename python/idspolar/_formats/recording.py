"""What is left of an input once its container is opened."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from idspolar._formats.source import Chunk
from idspolar._formats.values import Values


@dataclass(frozen=True)
class Description:
    """What a header, or metadata beside the samples, says of them."""

    values: Values | None = None
    is_complex: bool = False
    sample_rate: float | None = None
    symbol_rate: float | None = None
    modulation: str | None = None
    fingerprint: str | None = None
    """Of the code."""
    mode: str | None = None


@dataclass(frozen=True)
class Recording:
    chunks: Iterable[Chunk]
    name: str = ""
    container: str = ""
    """In words; empty for raw bytes."""
    description: Description = field(default_factory=Description)
    files: tuple[Path, ...] = ()
    """That it is read from, besides the one that was named."""
    header_for: Callable[[int], bytes] | None = None
    """A header like its own, for one channel of so many bytes."""
