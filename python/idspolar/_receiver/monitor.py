"""Gives notice of a signal in which no frame is found, and of a long time with no signal."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import label, uniform_filter1d

from idspolar import _core
from idspolar._base.checks import Floats
from idspolar._base.diagnosis import Diagnosis, Kind, listening_for
from idspolar._dsp.signals import Samples
from idspolar._receiver.burst import Burst
from idspolar._receiver.frame import Frame
from idspolar._receiver.framing import SURE_SCORE
from idspolar._receiver.front_end import FrontEnd
from idspolar._receiver.modes.words import Preamble
from idspolar._waveform.modes import Mode
from idspolar._waveform.modulations import MODULATIONS
from idspolar._waveform.named_code import NamedCode

SILENCE_NOTICE_FRAMES = 64
"""About a second at 1 MS/s, for 4096 symbols a frame. Each later notice waits 4 times as long."""
UNKNOWN_SIGNAL_NOTICE_FRAMES = 3
WEAK_ESN0_DB, STRONG_ESN0_DB = 4, 11
"""Above the first, every modulation shows its sync word. Above the second, any preset decodes."""
LEVEL_SAMPLES, CLEAR_RISE = 4096, 4
FAILURES_BEFORE_ADVICE, AMPLE_MARGIN_DB = 4, 3
CAUSES_THAT_BLAME_NOISE = (
    _core.Cause.noisy_sync_words,
    _core.Cause.worse_than_before,
    _core.Cause.noise_or_other_code,
)


class Band(NamedTuple):
    """What stands out most in a spectrum. Frequencies are in cycles a sample."""

    centre: float
    half_power_width: float
    esn0_db: float


def occupied_band(power: Floats, spectra: int) -> Band | None:
    """`power` is the sum of so many spectra."""
    if not spectra:
        return None
    shape = uniform_filter1d(np.fft.fftshift(power), 3, mode="nearest")
    # A radio's own filter falls off in the outer tenths.
    inner = shape[len(shape) // 10 : -len(shape) // 10]
    floor, top = np.percentile(inner, 10), shape.max()
    if top <= floor * (1.25 + 1.2 / np.sqrt(spectra)):
        return None
    plateau = np.median(shape[shape > (floor + top) / 2])
    bands, _ = label(shape > (floor + plateau) / 2)
    groups = np.flatnonzero(bands == bands[shape.argmax()])
    esn0_db = 10 * np.log10((plateau - floor) / max(floor, 1e-12 * top))
    return Band((groups.mean() + 0.5) / len(shape) - 0.5, len(groups) / len(shape), esn0_db)


class SignalMonitor:
    def __init__(self, named: NamedCode | None, front_end: FrontEnd, is_sound: bool) -> None:
        self._front_end, grid = front_end, front_end.grid
        self._named, self._samples_per_symbol = named, grid.samples_per_symbol
        modulations = [named.modulation] if named else MODULATIONS.values()
        self._widths, self._hop = [each.half_power_width for each in modulations], grid.hop
        frame = named.code.frame_bits // named.modulation.bits_per_symbol if named else 0
        self._failing_mode: Mode | None = None
        self._failures, self._advice_due = 0, FAILURES_BEFORE_ADVICE
        self._unnamed: list[Diagnosis] = []
        """Of bursts that need a code, which this receiver is not given."""
        self._unnamed_bursts, self._unnamed_due = 0, 1
        self._frame = max(frame, 4096) * grid.samples_per_symbol
        self.esn0_db = self._carrier = 0.0
        self._has_found_a_frame, self._is_sound = False, is_sound
        self._band: Band | None = None
        self._begin(0, UNKNOWN_SIGNAL_NOTICE_FRAMES)

    def _begin(self, sample_index: float, unknown_frames: int) -> None:
        self._since = sample_index
        self._front_end.forget_spectra()
        self._unknown_windows = 0
        self._levels = math.inf, 0.0
        """The least and the greatest variance of any block of samples."""
        self._silence_due = SILENCE_NOTICE_FRAMES * self._frame
        self._unknown_signal_due = unknown_frames * self._frame

    def add(self, samples: Samples, named_preambles: list[Preamble]) -> None:
        for preamble in [] if self._named else named_preambles:
            self._unnamed_bursts += preamble.score > SURE_SCORE
            if self._unnamed_bursts == self._unnamed_due:
                self._unnamed_due *= 4
                numbers = {"count": self._unnamed_bursts, "name": preamble.variant.modulation.name}
                self._unnamed.append(Diagnosis(Kind.CODE_NEEDED, numbers))
        # A narrow signal is taken out as a tone, and one that fills the band looks like noise.
        if not self._has_found_a_frame and (count := len(samples) // LEVEL_SAMPLES):
            blocks = samples[: count * LEVEL_SAMPLES].reshape(count, -1)
            levels = blocks[:, ::16].astype(complex).var(axis=1)
            self._levels = min(self._levels[0], levels.min()), max(self._levels[1], levels.max())

    @property
    def _windows(self) -> int:
        return self._front_end.samples // self._hop

    def _band_of_signals(self) -> Band | None:
        return occupied_band(*self._front_end.spectrum_sum(with_signals=True))

    def add_unknown(self, burst: Burst) -> None:
        """It held no frame."""
        start, end = max(burst.own_start, self._since), burst.own_end
        heard = [d for d in burst.detections if d.is_heard and start <= d.window * self._hop < end]
        if len(heard) > 1:  # else it is likely a false alarm
            self._unknown_windows += len(heard)
            self._carrier = heard[len(heard) // 2].carrier

    def add_frame(self, frame: Frame) -> list[Diagnosis]:
        measurement, has_decoded = frame.measurement, frame.result.ok
        # Symbols that are sampled wrongly look noisy, but the spectrum still shows their strength.
        if not has_decoded and not self._is_sound:
            self._band = self._band_of_signals() or self._band
        self._has_found_a_frame, self.esn0_db = True, measurement.esn0_db
        # The settings are right, so other signals are now most likely other people's.
        self._begin(measurement.place, SILENCE_NOTICE_FRAMES)
        self._failing_mode = None if has_decoded else frame.mode
        if not (advice := self.why_a_mode_fails()):
            self._failures, self._advice_due = 0, FAILURES_BEFORE_ADVICE
            return []
        self._failures += 1
        if self._failures < self._advice_due:
            return []
        self._advice_due *= 4
        return [advice]

    def why_a_mode_fails(self) -> Diagnosis | None:
        """If the last frame was a mode's, and failed."""
        if not (mode := self._failing_mode):
            return None
        strength = max(self.esn0_db, self._band.esn0_db if self._band else -math.inf)
        is_strong = strength > mode.esn0_db + AMPLE_MARGIN_DB
        esn0_db = strength if is_strong else self.esn0_db
        numbers = {"mode": mode.name, "esn0_db": esn0_db, "needed_db": mode.esn0_db}
        return Diagnosis(Kind.STRONG_MODE_FAILS if is_strong else Kind.MODE_TOO_WEAK, numbers)

    def with_measurement(self, failure: _core.Notice) -> Diagnosis:
        """The link sees only soft symbols, and cannot tell noise from distortion."""
        strength = max(self.esn0_db, self._band.esn0_db if self._band else -math.inf)
        is_strong = strength > STRONG_ESN0_DB and failure.cause in CAUSES_THAT_BLAME_NOISE
        esn0_db = strength if is_strong else self.esn0_db
        fingerprint = self._named and self._named.code.fingerprint
        return Diagnosis(
            Kind.STRONG_BURSTS_FAIL if is_strong else Kind.BURSTS_FAIL,
            {"notice": failure.message, "esn0_db": esn0_db, "fingerprint": fingerprint},
            failure.cause,
        )

    def due(self, settled: float) -> list[Diagnosis]:
        """All before sample `settled` has been searched."""
        if self._unnamed:
            notices, self._unnamed = self._unnamed, []
            self._begin(settled, SILENCE_NOTICE_FRAMES)
            return notices
        if self._unknown_windows * self._hop >= self._unknown_signal_due:
            self._unknown_signal_due *= 4
            return [self._unknown_signal()]
        if not self._unknown_windows and settled > self._since + self._silence_due:
            self._silence_due *= 4
            return [self._silence()]
        return []

    def last_diagnosis(self) -> list[Diagnosis]:
        """At the end of a stream: why it held no frame."""
        if self._has_found_a_frame or self._unnamed_bursts or not self._windows:
            notices, self._unnamed = self._unnamed, []
            return notices
        return [self._unknown_signal() if self._unknown_windows else self._silence()]

    def _diagnosis(self, kind: Kind, **numbers: float) -> Diagnosis:
        samples = round(self._windows * self._hop - self._since)
        settings = {"sps": self._samples_per_symbol, "samples": samples}
        name = self._named.modulation.name.upper() if self._named else None
        return Diagnosis(kind, settings | listening_for(name) | numbers)

    def _other_sps(self, band: Band | None) -> float | None:
        """The samples a symbol that a band's width suggests, if they are not this receiver's."""
        if band is None:
            return None
        likely = [width / band.half_power_width for width in self._widths]
        fits = any(0.8 < each / self._samples_per_symbol < 1.25 for each in likely)
        return None if fits else likely[0]

    def _unknown_signal(self) -> Diagnosis:
        if self._is_sound:
            return self._diagnosis(Kind.UNKNOWN_SOUND)
        band = self._band_of_signals()
        if sps := self._other_sps(band):
            return self._diagnosis(Kind.WRONG_WIDTH, carrier=self._carrier, likely_sps=sps)
        kind = Kind.WEAK_SIGNAL if band and band.esn0_db < WEAK_ESN0_DB else Kind.UNKNOWN_SIGNAL
        return self._diagnosis(kind, carrier=self._carrier)

    def _silence(self) -> Diagnosis:
        if self._is_sound:
            return self._diagnosis(Kind.NO_SOUND)
        (quiet, quiet_windows), (busy, busy_windows) = map(
            self._front_end.spectrum_sum, (False, True)
        )
        band = occupied_band(quiet + busy, quiet_windows + busy_windows)
        if band is None and self._levels[1] > CLEAR_RISE * self._levels[0]:
            return self._diagnosis(Kind.COMES_AND_GOES)
        if band is None:
            return self._diagnosis(Kind.ONLY_NOISE if (quiet + busy).any() else Kind.CONSTANT)
        if abs(band.centre) > _core.MAX_CARRIER_OFFSET:
            return self._diagnosis(
                Kind.OFF_CENTRE, carrier=band.centre, reach=_core.MAX_CARRIER_OFFSET
            )
        if sps := self._other_sps(band):
            return self._diagnosis(Kind.OTHER_WIDTH, carrier=band.centre, likely_sps=sps)
        return self._diagnosis(Kind.OTHER_MODULATION, carrier=band.centre)
