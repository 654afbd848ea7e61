"""The modes' frames: a shortened code and a mode word for each code rate and length.

They are stored, since both ends must agree on any machine. tools/design-frame-formats makes them.
"""

import json
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from idspolar import _core
from idspolar._base.checks import Bits, as_bytes

RATES = ("1/4", "1/2", "2/3", "5/6")
TABLE = Path(__file__).with_suffix(".json")


@dataclass(frozen=True)
class FrameFormat:
    """Get one from `frame_formats`."""

    rate: str
    bits: int
    """As sent."""
    capacity: int
    """Bytes of the body, link header included."""
    tolerated_bits: int
    """Lost in a row."""
    word: int
    """The 64-bit mode word, sent most significant bit first."""
    _entry: dict[str, Any] = field(repr=False, compare=False)

    @cached_property
    def code(self) -> _core.Code:
        table, stages = _table(), self._entry["section_length"]
        sections = self.bits // stages
        mask = np.unpackbits(np.frombuffer(bytes.fromhex(self._entry["data_mask"]), np.uint8))
        unsent = (1 << (sections - 1).bit_length()) - sections
        mask = np.pad(mask.reshape(stages, sections), ((0, 0), (0, unsent)))
        mother = {
            "format": "idspolar-code",
            "version": 1,
            "fingerprint": "",
            "length": mask.size,
            "section_length": stages,
            "payload_bytes": self.capacity,
            "crc": table["crc"],
            "scrambler_seed": self.word & 0xFFFFFFFF,
            "data_mask": np.packbits(mask).tobytes().hex(),
            "guards": None,
            "source": None,
            "channel": _core.ChannelLaw.ids(*table["channels"][self.rate]).table,
        }
        mother["fingerprint"] = _core.fingerprint_of(json.dumps(mother))
        return _core.shortened_code(json.dumps(mother), sections)

    @cached_property
    def _encoder(self) -> _core.Encoder:
        return _core.Encoder(self.code)

    def encode(self, body: bytes) -> Bits:
        """Turn 1 to `capacity` bytes into a frame. Any thread may call it."""
        return np.frombuffer(self._encoder.encode(as_bytes("body", body)), np.uint8)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy or a pickle leads back to the one instance."""
        return _with_word, (self.word,)


@cache
def _table() -> dict[str, Any]:
    return json.loads(TABLE.read_text())


@cache
def _formats_by_word() -> dict[int, FrameFormat]:
    formats = {}
    for entry in _table()["formats"]:
        word = int(entry["word"], 16)
        sizes = entry["bits"], entry["capacity"], entry["tolerated_bits"]
        formats[word] = FrameFormat(entry["rate"], *sizes, word, entry)
    return formats


def _with_word(word: int) -> FrameFormat:
    return _formats_by_word()[word]


@cache
def frame_formats(rate: str | None = None) -> tuple[FrameFormat, ...]:
    """Those of one code rate, or of all; the shortest first."""
    if rate is not None and rate not in RATES:
        raise ValueError(f"rate is {rate!r}; choose from {', '.join(RATES)}")
    chosen = (each for each in _formats_by_word().values() if rate in (None, each.rate))
    return tuple(sorted(chosen, key=lambda each: each.bits))
