"""A picture of a recording: its spectrum and its channel, and the clock and the carrier with
their slips."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft

from idspolar._analysis.plots import saved_figure
from idspolar._base.checks import Floats
from idspolar._dsp.signals import NO_SAMPLES, Samples, without_bad_samples
from idspolar._receiver.equaliser.response import Response
from idspolar._receiver.frame import Frame
from idspolar._receiver.measurement import slip_indices

BINS = 1024
SYMBOLS_PER_POINT = 64
MOST_ROWS = 1 << 13
CHANNEL_RANGE_DB = 45


class _DecimatedRows:
    """Every row at first, then every second, and so on, so that its memory is bounded."""

    def __init__(self, columns: int) -> None:
        self.rows, self.count, self._stride = np.zeros((0, columns)), 0, 1

    def add(self, rows: Floats) -> None:
        self.rows = np.concatenate([self.rows, rows[-self.count % self._stride :: self._stride]])
        self.count += len(rows)
        while len(self.rows) > MOST_ROWS:
            self.rows, self._stride = self.rows[::2], 2 * self._stride


class RecordingPlot:
    def __init__(self, samples_per_symbol: float, sample_rate: float | None) -> None:
        self._samples_per_symbol, self._sample_rate = samples_per_symbol, sample_rate
        self._power, self._spectra = np.zeros(BINS), 0
        self._left = NO_SAMPLES
        self._track, self._lost = _DecimatedRows(3), _DecimatedRows(2)
        self._slips = _DecimatedRows(2), _DecimatedRows(2)
        """Of the clock, and of the carrier."""
        self._response: Response | None = None
        self._equalised = 0

    def add_samples(self, samples: Samples) -> None:
        known = np.concatenate([self._left, without_bad_samples(samples)[0]])
        whole, self._left = np.split(known, [len(known) // BINS * BINS])
        spectra = fft.fft(whole.reshape(-1, BINS) * np.hanning(BINS))
        self._power += (np.abs(spectra) ** 2).sum(axis=0)
        self._spectra += len(spectra)

    def add_frame(self, frame: Frame) -> None:
        timing, step = frame.symbols.timing, SYMBOLS_PER_POINT
        if frame.response and (frame.result or not self._equalised):
            self._response, self._equalised = frame.response, self._equalised + frame.result.ok
        if not frame.result:
            self._lost.add(np.array([[timing[0], timing[-1] - timing[0]]]))
        if len(edges := timing[::step]) < 2:
            return
        times = (edges[:-1] + edges[1:]) / 2
        clocks = step * self._samples_per_symbol / np.diff(edges) - 1
        carriers = frame.symbols.carriers[: step * len(times)].reshape(-1, step).mean(axis=1)
        self._track.add(np.column_stack([times, clocks, carriers]))
        for marks, symbol_indices, values in zip(
            self._slips, slip_indices(frame.result, frame.symbols), (clocks, carriers), strict=True
        ):
            at = timing.take(np.array(symbol_indices, int), mode="clip")
            marks.add(np.column_stack([at, np.interp(at, times, values)]))

    def save(self, path: Path, title: str, first_sample: int) -> None:
        rate = self._sample_rate or 1
        time, frequency = ("s", "Hz") if self._sample_rate else ("samples", "cycles a sample")
        with saved_figure(path, (9, 8)) as figure:
            rows = [["spectrum", "channel"], ["clock"] * 2, ["carrier"] * 2]
            spectrum, channel, clock, carrier = figure.subplot_mosaic(rows).values()
            figure.suptitle(title, parse_math=False)
            power = fft.fftshift(self._power) / max(self._spectra, 1) / np.hanning(BINS).sum() ** 2
            spectrum.plot(
                fft.fftshift(fft.fftfreq(BINS, 1 / rate)), 10 * np.log10(power + 1e-30), linewidth=1
            )
            spectrum.set(xlabel=f"Frequency ({frequency})", ylabel="Mean power in a bin (dBFS)")
            self._draw_channel(channel)
            carrier.sharex(clock)
            self._draw_track(clock, 0, 1e6, first_sample)
            self._draw_track(carrier, 1, rate, first_sample)
            clock.set(ylabel="Clock offset (ppm)")
            carrier.set(xlabel=f"Time ({time})", ylabel=f"Carrier offset ({frequency})")
            for axes in (spectrum, channel, clock, carrier):
                axes.grid(alpha=0.3)
                axes.ticklabel_format(axis="y", useOffset=False)

    def _draw_channel(self, axes: Any) -> None:
        """That of the last frame which needed the equaliser."""
        unit, scale = "symbols", 1.0
        if self._sample_rate:
            unit, scale = "ms", 1e3 * self._samples_per_symbol / self._sample_rate
        axes.set(xlabel=f"Delay ({unit})", ylabel="Echoes (dB)", ylim=(-CHANNEL_RANGE_DB, 3))
        if not (response := self._response):
            words = "No frame needed the equaliser"
            axes.text(0.5, 0.5, words, ha="center", transform=axes.transAxes)
            return
        decibels = 10 * np.log10(response.profile / response.profile.max())
        delays = (np.arange(len(decibels)) - decibels.argmax()) * scale / 2
        axes.plot(delays, decibels, linewidth=0.8)
        axes.set_xlim(
            delays[np.flatnonzero(decibels > -CHANNEL_RANGE_DB)[[0, -1]]] + [-scale, scale]
        )
        title = f"Delay spread {response.delay_spread * scale:.3g} {unit}"
        axes.set_title(f"{title}; frames equalised: {self._equalised}", fontsize="medium")

    def _draw_track(self, axes: Any, which: int, scale: float, first_sample: int) -> None:
        rate, marks = self._sample_rate or 1, self._slips[which]
        times, values = self._track.rows[:, 0], self._track.rows[:, 1 + which]
        if not len(times):
            axes.text(0.5, 0.5, "No frame was found", ha="center", transform=axes.transAxes)
            return
        steps = np.diff(times, append=np.inf)
        gaps = np.flatnonzero(steps > 4 * np.median(steps)) + 1
        times, values = np.insert(times, gaps, np.nan), np.insert(values, gaps, np.nan)
        axes.plot((first_sample + times) / rate, scale * values, linewidth=0.8)
        label = f"{('Symbol', 'Carrier')[which]} slips corrected: {marks.count}"
        at, heights = marks.rows.T
        axes.plot((first_sample + at) / rate, scale * heights, "x", color="C1", label=label)
        if self._lost.count:
            axes.broken_barh(
                (self._lost.rows + np.array([first_sample, 0])) / rate,
                (0, 1),
                transform=axes.get_xaxis_transform(),
                color="C3",
                alpha=0.2,
                label=f"Frames failed: {self._lost.count}",
            )
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
