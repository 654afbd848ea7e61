"""The ordinary polar code in the frames of `bpsk-1/2`: what is left of a lead without our code.

It keeps the pilots, the equaliser and every other attempt of the receiver. It is interleaved, which
helps it in fades, and is told each frame's signal and noise levels.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from scipy.ndimage import uniform_filter1d

from benchmarks.common import header, row
from benchmarks.echoes import HF_CHANNELS, HF_LEVELS, rooms_in
from benchmarks.rivals.ordinary_polar import (
    LENGTH,
    PAYLOAD_BYTES,
    SIGNS,
    code_signs,
    decodes,
    frozen_set,
    polar_word,
)
from harness import crowds
from harness.bursts import Scene, payloads
from harness.echoes import echoed_bursts
from idspolar import Modem, _core
from idspolar._base.checks import Bits
from idspolar._codec.frame_formats import FrameFormat
from idspolar._dsp.signals import Soft
from idspolar._receiver.effort import Attempts

DESIGNS_DB = -1, 1
ORDER = np.random.default_rng(1).permutation(LENGTH)
FADE_SYMBOLS = 256

Scenes = Callable[[Modem], Iterator[Scene]]


def _llrs(values: Soft, signs: Soft, are_llrs: bool) -> Iterator[Soft]:
    if are_llrs:
        yield values
        return
    for weights in (1, uniform_filter1d(np.abs(values), FADE_SYMBOLS)):
        fits = (weighed := weights * values) * signs
        yield (2 * fits.mean() / (fits.var() + 1e-30) * weighed).astype(np.float32)


@contextmanager
def _ordinary_code(design_db: float) -> Iterator[None]:
    """Where it decodes, our decoder is handed our own clean frame, so that the packet comes out."""
    is_frozen, encode, decode = frozen_set(design_db), FrameFormat.encode, Attempts.decode
    sent: list[tuple[Soft, Bits, Bits]] = []

    def encoding(frame_format: FrameFormat, body: bytes) -> Bits:
        word = polar_word(body[-PAYLOAD_BYTES:], is_frozen)
        sent.append(((SIGNS * code_signs(word))[ORDER], word, encode(frame_format, body)))
        return (sent[-1][0] > 0).astype(np.uint8)

    def decoding(attempts: Attempts, code: Any, bits: int, values: Soft, *rest: Any) -> Any:
        ends, _rotation, _depth, are_llrs = rest
        if len(values) == LENGTH:
            signs, word, ours = max(sent, key=lambda each: float(abs(each[0] @ values)))
            for llrs in _llrs(values, signs, are_llrs):
                if decodes(SIGNS * llrs[np.argsort(ORDER)], word, is_frozen):
                    values = 2 * ours.astype(np.float32) - 1
                    break
        return decode(attempts, code, bits, values, ends, 0, _core.Depth.glance)

    with (
        mock.patch.object(FrameFormat, "encode", encoding),
        mock.patch.object(Attempts, "decode", decoding),
    ):
        yield


def _arrivals(scenes: Scenes, is_sound: bool) -> tuple[int, int]:
    """And the bursts sent."""
    modem, arrived, count = Modem(sender=1, sound=is_sound), 0, 0
    for scene in scenes(modem):
        right, wrong = scene.score(payloads(modem, scene.samples))
        if wrong:
            raise SystemExit("a wrong packet was delivered")
        arrived, count = arrived + right, count + len(scene.packets)
    return arrived, count


def _in_rooms(data: Path | None, ebn0_db: float, modem: Modem) -> Iterator[Scene]:
    for seed, room in enumerate([*rooms_in(data).values()] * 10):
        yield echoed_bursts(modem, ebn0_db, 1, seed, **room)


def _on_hf(echo: str, ebn0_db: float, modem: Modem) -> Iterator[Scene]:
    return (echoed_bursts(modem, ebn0_db, 50, seed, echo=echo) for seed in range(4))


def _under_satellites(data: Path, esn0_db: float, modem: Modem) -> Iterator[Scene]:
    rng = np.random.default_rng(0)
    for seed, trace in enumerate(np.load(data / "satellites.npz").values()):
        change = partial(crowds.under_a_trace, trace=trace, sps=4, rng=rng)
        yield crowds.changed_bursts(modem, change, esn0_db, 20, seed)


def slip_share(data: Path | None = None) -> None:
    """bpsk-1/2 beside an ordinary code in its frames. With --data, real rooms and carriers."""
    cases: dict[str, tuple[Scenes, bool]] = {
        f"Rooms, Eb/N0 {db} dB": (partial(_in_rooms, data, db), True) for db in (6, 4)
    }
    for echo, db in zip(HF_CHANNELS, HF_LEVELS["bpsk-1/2"], strict=True):
        cases[f"`{echo}`, Eb/N0 {db} dB"] = partial(_on_hf, echo, db), True
    if data:
        for db in (3, 0):
            cases[f"Satellites, Es/N0 {db} dB"] = partial(_under_satellites, data, db), False
    header("Case", "Bursts", "Ours", *(f"Ordinary, designed for {db} dB" for db in DESIGNS_DB))
    for name, case in cases.items():
        (ours, count), theirs = _arrivals(*case), []
        for design_db in DESIGNS_DB:
            with _ordinary_code(design_db):
                theirs.append(_arrivals(*case)[0])
        row(name, count, ours, *theirs)
