"""A Python block whose output is not tied to its input, and that sees its stream end."""

from collections import deque
from typing import Any

import pmt
from gnuradio import gr
from gnuradio.idspolar._blocks import items_before_the_end
from gnuradio.idspolar._lifetime import KeptAlive
from gnuradio.idspolar._plain_buffers import PlainBuffersBlock
from numpy.typing import NDArray

REPORT_PORT = pmt.intern("report")


def as_dictionary(fields: dict[str, Any]) -> Any:
    dictionary = pmt.make_dict()
    for key, value in fields.items():
        converted = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
        dictionary = pmt.dict_add(dictionary, pmt.intern(key), converted)
    return dictionary


class QueuedBlock(KeptAlive, PlainBuffersBlock):
    """It leaves the last item that it has read unconsumed. The scheduler then calls it once more
    when the stream ends, even if only its message ports are connected."""

    def __init__(self, name: str, input_type: Any, output: Any) -> None:
        super().__init__(name, [input_type], output)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._queue: deque[tuple[NDArray[Any], list[tuple[Any, Any]]]] = deque()
        self._read_up_to = 0
        self.has_output = True
        self.most_items = 1 << 30
        """The limit for one call of `take`."""

    def take(self, items: NDArray[Any], first: int) -> None:
        """`first` is the offset of the first item, for its tags."""
        raise NotImplementedError

    def finish(self) -> None:
        """The stream has ended."""

    def has_idle_work(self) -> bool:
        return False

    def idle(self) -> None:
        """Called over and over while there is no input and `has_idle_work`."""

    def send(self, items: NDArray[Any], tags: list[tuple[Any, Any]] | None = None) -> None:
        """The tags are keys and values for the first item."""
        if len(items) and self.has_output:
            self._queue.append((items, tags or []))

    def waiting_output(self) -> tuple[bytes, list[Any]]:
        """The items that have not left yet, and their tags, whose offsets count from the first."""
        tags, offset = [], 0
        for items, pairs in self._queue:
            tags += [gr.python_to_tag((offset, *pair, pmt.PMT_F)) for pair in pairs]
            offset += len(items)
        return b"".join(items.tobytes() for items, _ in self._queue), tags

    def _held(self) -> int:
        return int(self._read_up_to == self.nitems_read(0) + 1)

    def forecast(self, _room: int, _inputs: int) -> list[int]:
        held = self._held()
        has_ended = held and items_before_the_end(self.gateway) is not None
        return [0 if self._queue or has_ended or self.has_idle_work() else held + 1]

    def general_work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        self.has_output, items, held = bool(outputs), inputs[0][: self.most_items], self._held()
        if self._queue:
            pass  # read nothing until the sink has taken what is waiting
        elif len(items) > held:
            self._read_up_to = self.nitems_read(0) + len(items)
            self.take(items[held:], self.nitems_read(0) + held)
            self.consume(0, len(items) - 1)
        elif items_before_the_end(self.gateway) == len(items):
            self.finish()
            self.consume(0, len(items))
        else:
            self.idle()
        return self._drain(outputs[0]) if outputs else 0

    def _drain(self, out: NDArray[Any]) -> int:
        done, written = 0, self.nitems_written(0)
        while self._queue and done < len(out):
            items, tags = self._queue.popleft()
            for key, value in tags:
                self.add_item_tag(0, written + done, key, value)
            count = min(len(items), len(out) - done)
            out[done : done + count] = items[:count]
            if count < len(items):
                self._queue.appendleft((items[count:], []))
            done += count
        return done
