"""What `decode` does with a recording: probe, search, receive, and sum up or explain."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import idspolar
from idspolar import _core
from idspolar._base.diagnosis import Diagnosis, Kind
from idspolar._cli import files, options, radio_options
from idspolar._cli.pipes import Streams
from idspolar._cli.radio_options import RadioOptions
from idspolar._codec.code import Code
from idspolar._dsp.lines import MAX_CLOCK_OFFSET
from idspolar._formats.probe import Probe, Request
from idspolar._formats.readings import IqReading, Reading, SoundReading, SymbolReading
from idspolar._formats.recording import Description, Recording
from idspolar._formats.source import Pause, Source
from idspolar._receiver.effort import Effort
from idspolar._receiver.frame import Frame
from idspolar._receiver.plot import RecordingPlot
from idspolar._transfer import explanation
from idspolar._transfer.receiving import Piece, Waveform, receive
from idspolar._transfer.recovery import Recovery
from idspolar._transfer.search import Evidence, Lane, Search
from idspolar._waveform import sound


class NoFrames(Exception):
    """Its words say why."""


def _read_as(recording: Recording, lane: Lane) -> str:
    name, waveform = lane.reading.name, lane.best.waveform
    if name in ("int8", "uint8") and lane.best.evidence and np.isin(lane.best.sample, (0, 1)).all():
        name = "bits"
    parts = ["" if recording.container == "SigMF" else recording.container, name]
    if waveform.modulation:
        speed = "" if waveform.is_sound else f" at {waveform.samples_per_symbol:g} samples a symbol"
        if lane.best.mode:
            parts[-1] += speed
        else:
            parts.append(waveform.modulation.name.upper() + speed)
    return "read as " + ", ".join(filter(None, parts))


def _watched(pieces: Iterable[Piece], plot: RecordingPlot) -> Iterator[Piece]:
    for piece in pieces:
        if not isinstance(piece, Pause):
            plot.add_samples(piece)
        yield piece


@dataclass(frozen=True)
class Decoding:
    request: Request
    radio: RadioOptions
    code_name: str | None
    list_size: int
    threads: int
    plot: Path | None

    def run(self, recordings: list[Recording], streams: Streams) -> tuple[str, bool]:
        """Returns a summary, and whether nothing is missing."""
        searches: list[tuple[Recording, Search]] = []
        for recording in recordings:
            searches.append((recording, self._search(recording, streams)))
            searches = [max(searches, key=lambda each: each[1].best.best)]
            if searches[0][1].best.best.evidence is Evidence.FRAME:
                break
        recording, search = searches[0]
        if others := [each.name for each in recordings if each is not recording]:
            options.tell(
                f"warning: of {len(recordings)} recordings, only {recording.name} is decoded; to "
                f"decode another, such as {others[-1]}, name it alone"
            )
        return self._receive(recording, search, streams)

    def _codes(self, reading: Reading, stored: Description) -> dict[str, Code]:
        """The likeliest first."""
        codes = {name: idspolar.load(name) for name in idspolar.presets()}
        usual = (
            files.DEFAULT_CODE if isinstance(reading, SymbolReading) else radio_options.DEFAULT_CODE
        )
        stated = [name for name, code in codes.items() if code.fingerprint == stored.fingerprint]
        first = self.code_name or [*stated, usual][0]
        return {first: idspolar.load(first)} | codes

    def _search(self, recording: Recording, streams: Streams) -> Search:
        signal, probe = self.radio.signal(recording.description), Probe(recording, self.request)
        probe.source = Source(streams.with_progress(probe.source.take()))

        def waveforms(reading: Reading) -> list[Waveform]:
            if isinstance(reading, SymbolReading):
                return [Waveform()]
            is_sound, sps = False, signal.samples_per_symbol
            if isinstance(reading, SoundReading):
                is_sound, sps = True, reading.rate / sound.SYMBOL_RATE
            return [Waveform(modulation, sps, is_sound) for modulation in signal.modulations]

        codes = self._codes(probe.readings[0], recording.description)
        search = Search(probe, waveforms, codes, self.list_size, self.code_name is not None)
        search.run()
        return search

    def _receive(self, recording: Recording, search: Search, streams: Streams) -> tuple[str, bool]:
        lane, misreading = search.best, explanation.misreading(search)
        if misreading:
            lane = next(each for each in search.lanes if isinstance(each.reading, SymbolReading))
        waveform, read_as = lane.best.waveform, _read_as(recording, lane)
        name = lane.best.code_name or next(iter(self._codes(lane.reading, recording.description)))
        code, rate = idspolar.load(name), self.radio.signal(recording.description).sample_rate
        rate = lane.reading.rate if isinstance(lane.reading, SoundReading) else rate
        receiver = (
            waveform.receiver_of_modes(self.list_size, self.threads)
            if lane.best.mode and not self.code_name
            else waveform.receiver(code, Effort(self.list_size), self.threads)
        )
        recovery = Recovery(streams.output, options.tell, streams.is_awaited)
        plot = RecordingPlot(waveform.samples_per_symbol, rate) if self.plot else None
        first, pieces = lane.replay(search.rest())
        for events in receive(
            receiver, _watched(pieces, plot) if plot else pieces, streams.is_awaited
        ):
            for event in events:
                recovery.take(event)
                if plot and isinstance(event, Frame):
                    plot.add_frame(event)
            streams.output.flush()
        recovery.finish(receiver, lane.is_partial)
        names = [*recovery.modes] if lane.best.mode else [name, *recovery.modes]
        name = ", ".join(names) or lane.best.mode or name
        if plot and self.plot:
            plot.save(self.plot, f"{name}, {read_as}", first)
        if abs(recovery.clock_offset) > MAX_CLOCK_OFFSET and (
            speed := explanation.wrong_speed(search)
        ):
            options.tell(f"warning: {speed}")
        if recovery.frames:
            return f"{name}, {read_as}: {recovery.summary(code, rate)}", recovery.whole
        reasons = self._reasons(recording.description, search, lane, recovery, misreading)
        raise NoFrames(
            f"no frame was decoded from the input, {read_as}; {'. '.join(map(str, reasons))}"
        )

    def _reasons(
        self,
        stored: Description,
        search: Search,
        lane: Lane,
        recovery: Recovery,
        misreading: Diagnosis | None,
    ) -> list[Diagnosis]:
        advice = recovery.advice or Diagnosis(Kind.TOO_SHORT)
        if lane.best.mode:
            return [advice]
        if search.fitting_code:
            return [advice, Diagnosis(Kind.OTHER_PRESET, {"name": search.fitting_code})]
        if stored.fingerprint not in (None, search.first_code.fingerprint):
            return [Diagnosis(Kind.STORED_CODE, {"fingerprint": stored.fingerprint})]
        if misreading:  # several samples a symbol look just like a wider type
            return [misreading, *([advice] if advice.cause == _core.Cause.oversampled else [])]
        if speed := explanation.wrong_speed(search):
            return [speed]
        if isinstance(lane.reading, SymbolReading):
            return [advice, *explanation.text_errors(search)]
        if recovery.failed_frames or not recovery.advice or stored.modulation:
            return [advice]
        if self.radio.modem:
            return [advice, Diagnosis(Kind.ONE_MODULATION_TRIED)]
        if isinstance(lane.reading, IqReading) and not self.radio.are_given:
            return [advice, Diagnosis(Kind.UNNAMED_SIGNAL)]
        return [advice, Diagnosis(Kind.ALL_MODULATIONS_TRIED)]
