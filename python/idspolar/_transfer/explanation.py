"""Says why no frame came of an input, from what the search has seen of it."""

from collections.abc import Iterator

import numpy as np
import scipy
from scipy.ndimage import uniform_filter1d

from idspolar._base.diagnosis import Diagnosis, Kind
from idspolar._codec.code import Code
from idspolar._dsp import pulses
from idspolar._dsp.signals import Soft
from idspolar._formats.misreadings import find_misreading
from idspolar._formats.readings import SoundReading, SymbolReading
from idspolar._receiver.chain import Receiver
from idspolar._receiver.effort import Effort
from idspolar._receiver.frame import Frame
from idspolar._receiver.measurement import Measurement
from idspolar._transfer.search import Evidence, Search
from idspolar._waveform import sound
from idspolar._waveform.modulations import MODULATIONS
from idspolar._waveform.named_code import NamedCode

MISREAD_BYTES = 1 << 21
SPEEDS = np.geomspace(1 / 8, 8, 400)
SPEED_STEPS = 1.03 ** np.array([0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5])
"""A room or a speaker tilts the spectrum, and so misleads a guess from it."""
SECONDS_JUDGED = 4
USUAL_RATES = (8000, 11025, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000, 192000)


def _speed_by_spectrum(audio: Soft, rate: int) -> float:
    frequencies, power = scipy.signal.welch(audio, rate, nperseg=min(len(audio), 4096))
    sizes = np.sqrt(np.maximum(power - np.percentile(power, 20), 0))
    shapes = pulses.matched_filter(
        (frequencies / SPEEDS[:, None] - sound.CARRIER) / sound.SYMBOL_RATE
    )
    return float(SPEEDS[np.argmax((shapes * sizes).sum(axis=1) / np.sqrt(SPEEDS))])


def _best_frame(audio: Soft, rate: int, code: Code) -> Measurement | None:
    """Whether it decodes or not."""
    if not sound.LOWEST_RATE <= rate <= sound.HIGHEST_RATE:
        return None
    samples = sound.Downconverter(rate)(audio)
    for modulation in MODULATIONS.values():
        named, sps = NamedCode(code, modulation), rate / sound.SYMBOL_RATE
        receiver = Receiver(
            named, sps, Effort(1, 0, False, searches_for_modes=False), is_sound=True
        )
        events = receiver.push(samples) + receiver.finish()
        if frames := [event.measurement for event in events if isinstance(event, Frame)]:
            return max(frames, key=lambda frame: frame.esn0_db)
    return None


def _true_rate(audio: Soft, rate: int, code: Code) -> float | None:
    """The sample rate at which the modem finds frames in the loudest part of some sound."""
    guess = rate / _speed_by_spectrum(audio, rate)
    length = min(int(SECONDS_JUDGED * guess), len(audio))
    loudest = int(uniform_filter1d(np.square(audio), length, mode="constant").argmax())
    audio = audio[max(0, loudest - length) : loudest + length // 2]
    for tried in np.rint(guess * SPEED_STEPS).astype(int).tolist():
        if rough := _best_frame(audio, tried, code):
            # The clock is the finer measure, but only within its own range.
            nearer = round(tried / (1 + rough.carrier_offset * tried / sound.CARRIER))
            fine = _best_frame(audio, nearer, code)
            return nearer / (1 + fine.clock_offset) if fine else nearer
    return None


def wrong_speed(search: Search) -> Diagnosis | None:
    readings = [lane.reading for lane in search.lanes if isinstance(lane.reading, SoundReading)]
    sounds = [np.nan_to_num(each.sound(bytes(search.opening))).clip(-9, 9) for each in readings[:3]]
    if not sounds or len(sounds[0]) < 4096:
        return None
    stated = readings[0].rate
    found = _true_rate(max(sounds, key=np.std), stated, search.first_code) or stated
    if abs(stated / found - 1) < 0.015:
        return None
    usual = min(USUAL_RATES, key=lambda each: abs(each / found - 1))
    rate = usual if abs(usual / found - 1) < 0.003 else round(found)
    return Diagnosis(Kind.WRONG_SPEED, {"speed": stated / rate, "rate": rate})


def misreading(search: Search) -> Diagnosis | None:
    """What raw bytes that may be symbols seem to hold, if they have shown no sync word."""
    may_be_symbols = any(isinstance(lane.reading, SymbolReading) for lane in search.lanes)
    if not may_be_symbols or search.best.best.evidence >= Evidence.SYNC_WORD:
        return None
    return find_misreading(bytes(search.opening[:MISREAD_BYTES]))


def text_errors(search: Search) -> Iterator[Diagnosis]:
    """That of the reading which got furthest before it failed."""
    if failed := [lane for lane in search.lanes if lane.error]:
        lane = max(
            failed, key=lambda each: (each.end, getattr(each.reading, "is_one_of_several", 0))
        )
        yield Diagnosis(Kind.TEXT_ERROR, {"name": lane.reading.name, "error": lane.error})
