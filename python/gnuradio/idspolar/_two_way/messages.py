"""What the two-way blocks share: message ports, a thread of their own, and reports."""

import threading
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pmt
from gnuradio import gr
from gnuradio.idspolar._lifetime import KeptAlive
from gnuradio.idspolar._queued import as_dictionary


def pdu(payload: bytes, metadata: Any = None) -> Any:
    vector = pmt.init_u8vector(len(payload), list(payload))
    return pmt.cons(pmt.make_dict() if metadata is None else metadata, vector)


def field(metadata: Any, key: str) -> Any:
    """None if it is missing, or no text, number or truth value."""
    if not pmt.is_dict(metadata):
        return None
    value = pmt.dict_ref(metadata, pmt.intern(key), pmt.PMT_NIL)
    is_plain = pmt.is_bool(value) or pmt.is_number(value) or pmt.is_symbol(value)
    try:
        return pmt.to_python(value) if is_plain else None
    except UnicodeDecodeError:
        return "?"


class MessageBlock(KeptAlive, gr.basic_block):
    """`serve` runs on its own thread from `start` until `is_stopping`, which `wake` follows."""

    def __init__(
        self, name: str, handlers: Mapping[str, Callable[[Any], None]], outputs: Iterable[str]
    ) -> None:
        super().__init__(name, None, None)
        for port, handler in handlers.items():
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)
        for port in (*outputs, "report"):
            self.message_port_register_out(pmt.intern(port))
        self._thread: threading.Thread | None = None
        self.is_stopping = False
        self.counts: Counter[str] = Counter()
        """Of each status that has been reported."""

    def serve(self) -> None:
        raise NotImplementedError

    def wake(self) -> None:
        raise NotImplementedError

    def start(self) -> bool:
        self.is_stopping = False
        self._thread = threading.Thread(target=self.serve, daemon=True)
        self._thread.start()
        return True

    def stop(self) -> bool:
        self.is_stopping = True
        if thread := self._thread:
            self.wake()
            thread.join()
        return True

    def publish(self, port: str, message: Any) -> None:
        self.message_port_pub(pmt.intern(port), message)

    def report(self, status: str, message: str, ok: bool = False, **fields: Any) -> None:
        """Trouble is also logged, the 1st, 2nd, 4th... time."""
        self.counts[status] += 1
        if not ok and (count := self.counts[status]).bit_count() == 1:
            self.logger.warn(f"{message} ({count} so far)")
        fields |= {"status": status, "ok": ok, "message": message}
        self.publish("report", as_dictionary(fields))

    def payload_of(self, message: Any) -> bytes | None:
        if pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message)):
            return bytes(pmt.u8vector_elements(pmt.cdr(message)))
        self.report("bad_pdu", "dropped a message that is no PDU of bytes")
        return None
