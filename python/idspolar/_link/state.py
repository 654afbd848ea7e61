"""What the parts of the receiving side share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from idspolar._link.bodies import Fragment

Tag = TypeVar("Tag")
K = TypeVar("K")
V = TypeVar("V")

ENTRY_BYTES = 256
"""About what Python takes to hold one small item, for the bound on memory."""


class FlatDict(dict[K, V]):
    """Its values never change, so a deep copy shares them."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "FlatDict[K, V]":
        return FlatDict(self)


class FlatList(list[V]):
    """Its items never change, so a deep copy shares them."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "FlatList[V]":
        return FlatList(self)


class Arrival(NamedTuple):
    fragment: Fragment
    tag: Any
    is_rebuilt: bool = False


@dataclass
class Counts:
    """Of all senders."""

    missed: int = 0
    """Packets of which no frame has come."""
    incomplete: int = 0
    """Packets of which only some frames have come."""
    rebuilt: int = 0
    streams: int = 0


@dataclass(frozen=True)
class Delivery(Generic[Tag]):
    payload: bytes
    number: int
    """The packets that its sender sent before it."""
    offset: int
    """The bytes that its sender sent before it."""
    sender: int
    tags: tuple[Tag, ...]
    """Of its frames, in order."""
    rebuilt: tuple[bool, ...]
    """For each of them, whether it was rebuilt, and so has the tag of the next frame heard."""
    stream: int
    """Counts up from 0 with each new sender, and with each restart that is recognised."""
    is_copy: bool
    """It has been delivered before."""
    announces_end: bool
    """It is of a file, whose last packet will say so."""
    is_end: bool
    """It is that last packet, which is empty if the file's input had paused there."""


HeardFrame = tuple[bytes, Any, float, float]
"""Its body, its tag, and the symbols at its start and its end."""
SecondChance = Callable[[], HeardFrame | None]
"""The slow attempts on a frame that the quick ones could not decode."""
