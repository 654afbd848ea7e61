"""Tagged packets for Python blocks."""

from collections.abc import Callable, Iterator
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

    def gather(self, block: gr.basic_block, items: NDArray[Any]) -> Iterator[Packet]:
        """Yield the packets that end within `items`, all of which the block must then consume."""
        first = block.nitems_read(0)
        starts: dict[int, dict[str, Any]] = {}
        for tag in block.get_tags_in_window(0, 0, len(items)):
            if pmt.is_integer(tag.value) or pmt.is_uint64(tag.value) or pmt.is_bool(tag.value):
                starts.setdefault(tag.offset - first, {})[str(tag.key)] = pmt.to_python(tag.value)
        cuts = sorted(place for place, tags in starts.items() if self._key in tags)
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
        for packet in self._gatherer.gather(self, inputs[0]):
            self._take(packet)
        return len(inputs[0])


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
                place = self.nitems_written(0) + done
                self.add_item_tag(0, place, self._key, pmt.from_long(len(self._left)))
            count = min(len(self._left), len(out) - done)
            out[done : done + count] = self._left[:count]
            self._left = self._left[count:]
            done += count
        return done or -1
