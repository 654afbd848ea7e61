"""Tagged packets for Python blocks."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from gnuradio.idspolar._lifetime import KeptAlive
from numpy.typing import NDArray


@dataclass
class Packet:
    length: int
    number: int | None
    """Its packet_number tag, if it has one."""
    offset: int | None = None
    """Its packet_offset tag."""
    is_guess: bool = False
    """Its frame_ok tag is false."""
    data: bytearray = field(default_factory=bytearray)


def check_key(key: str) -> str:
    if not isinstance(key, str) or not key:
        raise ValueError(f'len_tag_key is {key!r:.60}; name the length tag, usually "packet_len"')
    return key


class PacketGatherer:
    """Collects tagged packets of bytes, across calls of the block's work function."""

    def __init__(self, key: str) -> None:
        self._key = check_key(key)
        self._packet: Packet | None = None

    @property
    def is_inside_a_packet(self) -> bool:
        return self._packet is not None

    def gather(
        self, items: NDArray[Any], stream_tags: Iterable[Any], first: int
    ) -> Iterator[Packet]:
        """Yield the packets that end within `items`, the first of which has offset `first`."""
        starts: dict[int, dict[str, Any]] = {}
        for tag in stream_tags:
            if pmt.is_integer(tag.value) or pmt.is_uint64(tag.value) or pmt.is_bool(tag.value):
                starts.setdefault(tag.offset - first, {})[str(tag.key)] = pmt.to_python(tag.value)
        cuts = sorted(index for index, tags in starts.items() if self._key in tags)
        for begin, end in zip([None, *cuts], [*cuts, len(items)], strict=True):
            if begin is not None:
                tags = starts[begin]
                self._packet = Packet(
                    tags[self._key],
                    tags.get("packet_number"),
                    tags.get("packet_offset"),
                    tags.get("frame_ok") is False,
                )
            if packet := self._packet:
                packet.data += items[begin:end][: packet.length - len(packet.data)].tobytes()
                if len(packet.data) >= packet.length:
                    self._packet = None
                    yield packet


class PacketSink(KeptAlive, gr.sync_block):
    """Calls `take` with each tagged packet, and `set_running` as the flowgraph starts and stops."""

    def __init__(
        self,
        key: str,
        take: Callable[[Packet], None],
        set_running: Callable[[bool], None] = lambda _: None,
        name: str = "idspolar_packet_sink",
    ) -> None:
        super().__init__(name, [np.uint8], None)
        self._gatherer, self._take, self._set_running = PacketGatherer(key), take, set_running

    def start(self) -> bool:
        self._set_running(True)
        return True

    def stop(self) -> bool:
        self._set_running(False)
        return True

    def work(self, inputs: list[NDArray[Any]], _outputs: list[NDArray[Any]]) -> int:
        tags = self.get_tags_in_window(0, 0, len(inputs[0]))
        self.take_items(inputs[0], tags, self.nitems_read(0))
        return len(inputs[0])

    def take_items(self, items: bytes | NDArray[Any], tags: Iterable[Any], first: int = 0) -> None:
        for packet in self._gatherer.gather(np.frombuffer(items, np.uint8), tags, first):
            self._take(packet)


class PacketSource(KeptAlive, gr.sync_block):
    """Streams what `next_packet` returns as tagged packets, until that is empty."""

    def __init__(self, name: str, key: str, next_packet: Callable[[], bytes]) -> None:
        super().__init__(name, None, [np.uint8])
        self._key, self._next_packet = pmt.intern(check_key(key)), next_packet
        self._left = memoryview(b"")

    def work(self, _inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        out, done = outputs[0], 0
        while done < len(out):
            if not self._left:
                self._left = memoryview(self._next_packet())
                if not self._left:
                    break
                index = self.nitems_written(0) + done
                self.add_item_tag(0, index, self._key, pmt.from_long(len(self._left)))
            count = min(len(self._left), len(out) - done)
            out[done : done + count] = self._left[:count]
            self._left = self._left[count:]
            done += count
        return done or -1
