"""The `decode` command, for symbols and for radio signals."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Optional

import typer

import idspolar
from idspolar import _core
from idspolar._analysis import plots
from idspolar._base.checks import check_integer
from idspolar._base.files import refuse_to_overwrite
from idspolar._cli import files, options, radio_options
from idspolar._cli.pipes import open_streams
from idspolar._cli.radio_options import RadioOptions, Signal
from idspolar._codec.code import Code
from idspolar._codec.decoder import thread_count
from idspolar._modem.history import Averages
from idspolar._modem.plot import RecordingPlot
from idspolar._modem.receiver import Frame, Receiver
from idspolar._streams import diagnosis, iq, recordings, sigmf, transfer
from idspolar._streams.formats import Format
from idspolar._streams.iq_search import IqSearch
from idspolar._streams.opening import Opened, open_input, part_of
from idspolar._streams.post_mortem import PostMortem
from idspolar._streams.recognition import recognise


@dataclass(frozen=True)
class _Job:
    code: str | None
    kind: Format
    list_size: int
    threads: int
    plot: Path | None
    recovery: transfer.Recovery


class _IsARadioSignal(Exception):
    """Ends the reading of an input as symbols."""


def decode(
    source: Optional[str] = files.INPUT,
    target: Optional[str] = files.OUTPUT,
    output: Optional[str] = files.OUTPUT_OPTION,
    code: Optional[str] = typer.Option(
        None, "--code", "-c", help=f"{options.CODE_HELP} By default, the preset that fits."
    ),
    kind: Format = files.READ_FORMAT,
    list_size: int = options.LIST_SIZE,
    threads: Optional[int] = typer.Option(None, help=options.THREADS_HELP),
    modem: Optional[str] = radio_options.MODEM,
    samples_per_symbol: Optional[float] = radio_options.SAMPLES_PER_SYMBOL,
    sample_rate: Optional[float] = radio_options.SAMPLE_RATE,
    symbol_rate: Optional[float] = radio_options.SYMBOL_RATE,
    plot: Optional[Path] = typer.Option(
        None,
        help="Draw the spectrum, the clock and the carrier to a .png, .svg or .pdf file.",
        rich_help_panel=radio_options.PANEL,
    ),
) -> None:
    """Find and decode frames. If bytes are missing, name them and exit with status 1."""
    source, target = source or "-", files.target_of(target, output)
    radio = RadioOptions(modem, samples_per_symbol, sample_rate, symbol_rate)
    is_radio = radio.are_given or plot is not None or kind.value in iq.RAW_TYPES
    recording = _find_recording(source, is_radio) if is_radio or kind is Format.auto else None
    _check_paths([source, code or "", *(recording.files if recording else ())], target, plot)
    if code is not None:
        idspolar.load(code)
    check_integer("--list-size", list_size, 1, _core.MAX_LIST_SIZE)
    threads = thread_count(threads)
    data = str(recording.files[0]) if recording else source
    with open_streams("Decoding", data, target) as (chunks, writer):
        job = _Job(code, kind, list_size, threads, plot, transfer.Recovery(writer, options.tell))
        if recording:
            chunks = part_of(chunks, recording.skipped_bytes, recording.data_bytes)
        opened = open_input(chunks, may_have_header=kind is Format.auto and not recording)
        if not opened.head:
            raise ValueError("the input is empty; even an empty file is encoded as one frame")
        stored = recording.description if recording else _description(opened)
        summary = _decode_input(
            job, opened, stored, radio.signal(stored), is_radio or bool(recording)
        )
    options.tell(summary)
    if not job.recovery.whole:
        raise typer.Exit(1)


def _find_recording(source: str, is_radio: bool) -> sigmf.Recording | None:
    try:
        return sigmf.find(source)
    except ValueError as error:
        if is_radio or source.lower().endswith(sigmf.META) or not Path(source).exists():
            raise
        # It may hold symbols, which need no metadata.
        options.tell(f"warning: {error}. {source} is read without its metadata")
        return None


def _check_paths(inputs: list[str | Path], target: str, plot: Path | None) -> None:
    for path, written in itertools.product(inputs, [target, str(plot or target)]):
        refuse_to_overwrite(path, written)
    if plot:
        plots.check_path(plot)
        if plot.resolve() == Path(target).resolve():
            raise ValueError(f"the plot {plot} is the output too; choose another name")


def _description(opened: Opened) -> sigmf.Description:
    if container := opened.container:
        return sigmf.Description(container.iq_type, container.sample_rate)
    return sigmf.Description()


def _codes_to_try(name: str | None, fingerprint: str | None) -> dict[str, Code]:
    if name is not None:
        return {name: idspolar.load(name)}
    codes = {name: idspolar.load(name) for name in idspolar.presets()}

    def rank(name: str) -> tuple[bool, ...]:
        is_stored = codes[name].fingerprint == fingerprint
        return is_stored, name == radio_options.DEFAULT_CODE, name.startswith("radio")

    return {name: codes[name] for name in sorted(codes, key=rank, reverse=True)}


def _decode_input(
    job: _Job, opened: Opened, stored: sigmf.Description, signal: Signal, is_radio: bool
) -> str:
    container = opened.container
    may_be_radio = job.kind.value in ("auto", *iq.RAW_TYPES) and (
        not container or container.iq_type is not None
    )
    if is_radio and not may_be_radio:
        held = f"a {container.name} file with no I and Q" if container else job.kind.value
        raise ValueError(
            f"the input is {held}, but a radio signal is complex; give a two-channel WAV, SigMF "
            f"or one of {', '.join(iq.RAW_TYPES)}, or for symbols leave the radio options out"
        )
    if not may_be_radio:
        return _decode_symbols(job, opened, None)
    given = iq.RAW_TYPES.get(job.kind.value, stored.sample_type)
    codes = _codes_to_try(job.code, stored.fingerprint)
    search = IqSearch(given, codes, signal.modulation, signal.samples_per_symbol)
    if is_radio or (container and not container.layouts):
        if not given or len(codes) > 1:
            _run_to_its_end(search, opened.chunks)
    else:
        try:
            return _decode_symbols(job, opened, search)
        except _IsARadioSignal:
            pass
    return _decode_signal(job, opened, stored, signal, search)


def _run_to_its_end(search: IqSearch, chunks: Iterator[bytes]) -> None:
    for chunk in chunks:
        search.feed(chunk)
        if search.is_over:
            return
    search.listen()


def _decode_symbols(job: _Job, opened: Opened, search: IqSearch | None) -> str:
    """Until a sync word shows, `search` listens for a radio signal in the same bytes."""
    post_mortem, is_recognised = PostMortem(), False

    def listening() -> Iterator[bytes]:
        for chunk in itertools.chain(opened.chunks, [None]):
            if chunk is not None:
                yield chunk
            if search and not is_recognised and not search.is_over:
                search.listen() if chunk is None else search.feed(chunk)
                if search.guess.decodes:
                    raise _IsARadioSignal

    chunks = post_mortem.watching_bytes(listening())
    found = recognise(replace(opened, chunks=chunks), job.kind, keep_all=False)
    is_recognised = True
    name, symbols = job.code, post_mortem.watching_symbols(found.symbols)
    if name is None:
        name, symbols = diagnosis.choose_preset(files.DEFAULT_CODE, symbols)
    code = idspolar.load(name)
    transfer.decode_stream(code, symbols, job.recovery, job.list_size, job.threads)
    if not job.recovery.frames:
        heard = search.guess.sample_type if search and search.has_heard_a_signal else None
        raise ValueError(post_mortem.why_no_frames(found, job.recovery, heard))
    edits = job.recovery.edits_in_words(code)
    return f"{name}, read as {found.name}: {job.recovery.summary(edits)}"


def _decode_signal(
    job: _Job, opened: Opened, stored: sigmf.Description, signal: Signal, search: IqSearch
) -> str:
    name, kind, recovery = search.guess.code_name, search.guess.sample_type, job.recovery
    code, sps = idspolar.load(name), signal.samples_per_symbol
    averages, plot = Averages(), RecordingPlot(sps, signal.sample_rate)

    def note(frame: Frame) -> None:
        if frame.result:
            averages.add(frame.measurement)
        if job.plot:
            plot.add_frame(frame)

    samples = kind.read(itertools.chain(search.replay(), opened.chunks))
    receiver = Receiver(code, signal.modulation, sps, job.list_size, job.threads)
    recordings.demodulate_stream(
        receiver, plot.watching(samples) if job.plot else samples, recovery, note
    )
    header = f"{opened.container.name}, " if opened.container else ""
    reading = f"{header}{kind.name}, {signal.modulation.name.upper()} at {sps:g} samples a symbol"
    if job.plot:
        plot.save(job.plot, f"{name}, read as {reading}", search.skipped_bytes // kind.size)
    if not recovery.frames:
        advice = recovery.advice or "it is too short to hold one"
        if stored.fingerprint not in (None, code.fingerprint):
            advice = f"it was written with the code {stored.fingerprint:.40}; give that as --code"
        raise ValueError(f"no frame was decoded from the input, read as {reading}; {advice}")
    measured = averages.in_words(signal.sample_rate)
    return f"{name}, read as {reading}: {recovery.summary(measured)}"
