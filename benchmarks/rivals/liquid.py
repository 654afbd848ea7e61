"""liquid-dsp's flexible frames, at their own 2 samples a symbol."""

import ctypes
import time
from ctypes import c_uint, c_ulong, c_void_p
from ctypes.util import find_library
from functools import cache
from typing import NamedTuple

import numpy as np

from idspolar import RadioPath
from idspolar._dsp.signals import Samples

SAMPLES_PER_SYMBOL = 2
HALF_RATE_CODES = "g2412", "h84"
"""Debian's build has no convolutional codes."""


class _Counts(ctypes.Structure):
    _fields_ = ("found", c_uint), ("headers", c_uint), ("payloads", c_uint), ("bytes", c_ulong)


class Result(NamedTuple):
    settings: str
    delivered: int
    cpu_seconds: float


@cache
def _library() -> ctypes.CDLL:
    library = ctypes.CDLL(find_library("liquid"))
    library.flexframegen_create.restype = library.flexframesync_create.restype = c_void_p
    library.flexframesync_get_framedatastats.restype = _Counts
    return library


def _bursts(code: str, packets: list[bytes]) -> Samples:
    liquid, parts = _library(), []
    settings = (c_uint * 4)(
        liquid.liquid_getopt_str2crc(b"crc32"),
        liquid.liquid_getopt_str2fec(code.encode()),
        liquid.liquid_getopt_str2fec(b"none"),
        liquid.liquid_getopt_str2mod(b"bpsk"),
    )
    sender = c_void_p(liquid.flexframegen_create(settings))
    for packet in packets:
        liquid.flexframegen_assemble(sender, None, packet, len(packet))
        parts.append(burst := np.zeros(liquid.flexframegen_getframelen(sender), np.complex64))
        liquid.flexframegen_write_samples(sender, c_void_p(burst.ctypes.data), len(burst))
    liquid.flexframegen_destroy(sender)
    return np.concatenate(parts)


def _received(samples: Samples, is_soft: bool) -> tuple[int, float]:
    liquid = _library()
    receiver = c_void_p(liquid.flexframesync_create(None, None))
    liquid.flexframesync_decode_payload_soft(receiver, int(is_soft))
    started = time.process_time()
    liquid.flexframesync_execute(receiver, c_void_p(samples.ctypes.data), len(samples))
    seconds = time.process_time() - started
    delivered = liquid.flexframesync_get_framedatastats(receiver).payloads
    liquid.flexframesync_destroy(receiver)
    return delivered, seconds


def at_its_best(packets: list[bytes], esn0_db: float, carrier_offset: float) -> Result:
    """BPSK at rate 1/2, back to back, with the code and the decisions that deliver fastest. The
    carrier is in cycles a symbol."""
    results = []
    for code in HALF_RATE_CODES:
        clean = np.pad(_bursts(code, packets), 1000)
        samples = RadioPath(
            "calm",
            esn0_db,
            samples_per_symbol=SAMPLES_PER_SYMBOL,
            carrier_offset=carrier_offset / SAMPLES_PER_SYMBOL,
            signal_power=float(np.mean(np.abs(clean) ** 2)),
        ).transmit(clean, 1)
        for decisions in ("hard", "soft"):
            results.append(Result(f"{code}, {decisions}", *_received(samples, decisions == "soft")))
    return max(results, key=lambda each: each.delivered / each.cpu_seconds)
