"""The `decode` command."""

import itertools
from pathlib import Path
from typing import Optional

import typer

import idspolar
from idspolar import _core
from idspolar._analysis import plots
from idspolar._base.checks import check_integer
from idspolar._base.diagnosis import Diagnosis, Kind
from idspolar._base.files import refuse_to_overwrite
from idspolar._cli import files, options, radio_options, stopping
from idspolar._cli.decoding import Decoding, NoFrames
from idspolar._cli.pipes import open_streams
from idspolar._cli.radio_options import RadioOptions
from idspolar._codec.decoder import thread_count
from idspolar._formats import containers, file_meta, sigmf
from idspolar._formats.probe import Request
from idspolar._formats.recording import Recording
from idspolar._formats.source import Source
from idspolar._formats.values import COMPLEX_TYPES, Format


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
    """Find and decode frames. If bytes are missing, name them and exit with status 1.

    Ctrl-C ends a live pipe, and all that it has given is decoded.
    """
    source, target = source or "-", files.target_of(target, output)
    radio = RadioOptions(modem, samples_per_symbol, sample_rate, symbol_rate)
    is_signal = radio.are_given or plot is not None or kind in COMPLEX_TYPES
    request = Request(kind, is_signal, radio.may_be_sound, sample_rate)
    described = _described(source, is_signal) if is_signal or kind is Format.auto else []
    beside = [str(file) for each in described for file in each.files]
    _check_paths([source, code or "", *beside], target, plot)
    if code is not None:
        idspolar.load(code)
    check_integer("--list-size", list_size, 1, _core.MAX_LIST_SIZE)
    decoding = Decoding(request, radio, code, list_size, thread_count(threads), plot)
    with open_streams("Decoding", beside[0] if beside else source, target) as streams:
        hints = _hints(streams.source, kind)
        try:
            summary, is_whole = decoding.run(described or _opened(streams.source, request), streams)
        except NoFrames as failure:
            words = ". ".join(map(str, [failure, *([] if described else hints)]))
            if not streams.stop.number:
                raise ValueError(words) from None
            options.tell(words)
            stopping.abandon(streams.stop.number)
    options.tell(summary)
    if not is_whole:
        raise typer.Exit(1)


def _described(source: str, is_signal: bool) -> list[Recording]:
    """The recordings of a name that has metadata beside it."""
    if not (metadata := sigmf.metadata_for(source)):
        return [detached] if (detached := file_meta.read_detached(source)) else []
    try:
        return sigmf.read_all(metadata)
    except ValueError as error:
        if is_signal or metadata == source or not Path(source).exists():
            raise
        options.tell(f"warning: {error}. {source} is read without its metadata")
        return []


def _opened(source: Source, request: Request) -> list[Recording]:
    is_an_archive = request.is_signal and sigmf.files_of(source.name)
    if request.kind is Format.auto or is_an_archive:
        return containers.open_container(source)
    return [containers.raw(source)]


def _hints(source: Source, kind: Format) -> list[Diagnosis]:
    """For when nothing decodes, and the name or the option is at odds with the first bytes."""
    held, named = containers.container_of(source), containers.named_container(source.name)
    if held and kind is not Format.auto:
        return [Diagnosis(Kind.HAS_A_HEADER, {"name": held})]
    return [Diagnosis(Kind.MISNAMED, {"name": named})] if named and not held else []


def _check_paths(inputs: list[str], target: str, plot: Path | None) -> None:
    for path, written in itertools.product(inputs, [target, str(plot or target)]):
        refuse_to_overwrite(path, written)
    if plot:
        plots.check_path(plot)
        if plot.resolve() == Path(target).resolve():
            raise ValueError(f"the plot {plot} is the output too; choose another name")
