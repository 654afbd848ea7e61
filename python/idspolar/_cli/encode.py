"""The `encode` command."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO, Optional

import typer

import idspolar
from idspolar._base.checks import check_integer
from idspolar._base.files import refuse_to_overwrite
from idspolar._cli import options, radio_options
from idspolar._cli.files import (
    DEFAULT_CODE,
    FORMAT_HELP,
    INPUT,
    OUTPUT,
    OUTPUT_OPTION,
    target_of,
)
from idspolar._cli.pipes import open_streams
from idspolar._cli.radio_options import RadioOptions
from idspolar._dsp.signals import Samples
from idspolar._formats import sigmf, wav
from idspolar._formats.containers import ending_of
from idspolar._formats.recording import Description
from idspolar._formats.source import Chunk
from idspolar._formats.symbols import binary_layout, write_symbols
from idspolar._formats.text import TextBits
from idspolar._formats.values import COMPLEX_TYPES, ENDINGS, REAL_TYPES, Format, Values
from idspolar._link.sender import SENDER_NUMBERS
from idspolar._transfer.sending import (
    RADIO_REPAIR,
    encode_stream,
    modulate_in_mode,
    modulate_stream,
)
from idspolar._waveform import sound
from idspolar._waveform.mode_burst import LONGEST_LEAD_IN
from idspolar._waveform.modes import DEFAULT_MODE, find_mode
from idspolar._waveform.modulations import find_modulation

SIGMF_SAMPLE_RATE = 1e6
UNWRITTEN_ENDINGS = ("wav", "npy", "mp3", "flac", "ogg", "opus")


@dataclass(frozen=True)
class _Waveform:
    modulate: Callable[[Iterable[Chunk], float], Iterable[Samples]]
    """At so many samples a symbol."""
    description: Description


def encode(
    source: Optional[str] = INPUT,
    target: Optional[str] = OUTPUT,
    output: Optional[str] = OUTPUT_OPTION,
    code: Optional[str] = typer.Option(
        None,
        "--code",
        "-c",
        help=f"{options.CODE_HELP} By default {DEFAULT_CODE}, or {radio_options.DEFAULT_CODE} "
        "with --modem.",
    ),
    kind: Format = typer.Option(
        "auto", "--format", help=f"{FORMAT_HELP} auto is bits; for a signal, as OUTPUT's name ends."
    ),
    repair: Optional[float] = typer.Option(
        None,
        help=f"Repair frames for each data frame. By default 0, or {RADIO_REPAIR} for a signal; "
        "with --mode, a file of one frame gets none.",
    ),
    mode: Optional[str] = typer.Option(
        None,
        help=f"A signal in this mode, such as {DEFAULT_MODE}: bpsk, qpsk or gfsk, and the code "
        "rate 1/4, 1/2, 2/3 or 5/6.",
        rich_help_panel=radio_options.PANEL,
    ),
    sender: Optional[int] = typer.Option(
        None,
        help=f"With --mode, a number from 0 to {SENDER_NUMBERS - 1}; by default drawn at random.",
        rich_help_panel=radio_options.PANEL,
    ),
    lead_in: Optional[int] = typer.Option(
        None,
        help="With --mode, symbols before each burst, for a voice-operated switch. Sound has "
        f"{sound.SYMBOL_RATE} a second.",
        rich_help_panel=radio_options.PANEL,
    ),
    modem: Optional[str] = radio_options.MODEM,
    samples_per_symbol: Optional[float] = radio_options.SAMPLES_PER_SYMBOL,
    sample_rate: Optional[float] = radio_options.SAMPLE_RATE,
    symbol_rate: Optional[float] = radio_options.SYMBOL_RATE,
) -> None:
    """Turn a file into frames with sync words, or with --mode or --modem into a signal or sound."""
    source, target = source or "-", target_of(target, output)
    radio = RadioOptions(modem, samples_per_symbol, sample_rate, symbol_rate)
    if mode is not None:
        _refuse({"--code": code, "--modem": modem}, "--mode says that too; leave one out")
        waveform = _of_mode(mode, repair, sender, lead_in or 0)
        _write_waveform(source, target, waveform, kind, radio)
        return
    _refuse(
        {"--sender": sender, "--lead-in": lead_in},
        f"only a mode's bursts have that; give --mode, such as {DEFAULT_MODE}",
    )
    if radio.are_given or kind in COMPLEX_TYPES:
        name = radio_options.DEFAULT_CODE if code is None else code
        for written in sigmf.files_of(target) or [Path(target)]:
            refuse_to_overwrite(name, written)
        waveform = _of_code(name, RADIO_REPAIR if repair is None else repair, modem)
        _write_waveform(source, target, waveform, kind, radio)
        return
    name = DEFAULT_CODE if code is None else code
    refuse_to_overwrite(name, target)
    opened = idspolar.load(name)
    if sigmf.files_of(target) or ending_of(target) in ("wav", *ENDINGS):
        options.tell(f"warning: {target} gets symbols; for a signal, give --mode {DEFAULT_MODE}")
    layout = (
        TextBits()
        if kind is Format.text
        else binary_layout(Format.bits if kind is Format.auto else kind)
    )
    with open_streams("Encoding", source, target) as streams:
        chunks, writer = streams.with_progress(streams.source.take()), streams.output
        write_symbols(encode_stream(opened, chunks, repair or 0.0), layout, writer)


def _refuse(given: dict[str, object], why: str) -> None:
    for option, value in given.items():
        if value is not None:
            raise ValueError(f"{option} is {value!r}, but {why}")


def _of_mode(name: str, repair: float | None, sender: int | None, lead_in: int) -> _Waveform:
    mode = find_mode(name)
    check_integer("--sender", sender or 0, 0, SENDER_NUMBERS - 1)
    check_integer("--lead-in", lead_in, 0, LONGEST_LEAD_IN)
    return _Waveform(
        lambda chunks, sps: modulate_in_mode(mode, chunks, repair, sps, sender, lead_in),
        Description(modulation=mode.modulation.name, mode=mode.name),
    )


def _of_code(name: str, repair: float, modem: str | None) -> _Waveform:
    code, modulation = idspolar.load(name), find_modulation("bpsk" if modem is None else modem)
    return _Waveform(
        lambda chunks, sps: modulate_stream(code, chunks, repair, modulation, sps),
        Description(modulation=modulation.name, fingerprint=code.fingerprint),
    )


def _write_waveform(
    source: str, target: str, waveform: _Waveform, kind: Format, radio: RadioOptions
) -> None:
    is_named = ending_of(target) in UNWRITTEN_ENDINGS or sigmf.files_of(target)
    is_wav = ending_of(target) == "wav" and kind is Format.auto
    is_sound = is_wav or (kind in REAL_TYPES and not is_named)
    write = _encode_sound if is_sound else _encode_signal
    write(source, target, waveform, kind, radio)


def _sample_type(kind: Format, target: str) -> Values:
    raw = ", ".join(each.value for each in COMPLEX_TYPES)
    choices = f"SigMF (NAME.sigmf-meta) or one of {raw}; or for sound, NAME.wav"
    if ending_of(target) in UNWRITTEN_ENDINGS:
        raise ValueError(f"cannot write this signal as {target}; choose {choices}")
    kind = ENDINGS.get(ending_of(target), Format.cf32) if kind is Format.auto else kind
    if kind not in COMPLEX_TYPES:
        raise ValueError(
            f"--format is {kind.value}, but a radio signal is complex; choose {choices}"
        )
    return COMPLEX_TYPES[kind]


def _encode_sound(
    source: str, target: str, waveform: _Waveform, kind: Format, radio: RadioOptions
) -> None:
    if not radio.may_be_sound:
        raise ValueError(
            f"sound has {sound.SYMBOL_RATE} symbols a second; leave --sps and --symbol-rate out"
        )
    rate = sound.check_rate(radio.sample_rate or sound.USUAL_RATE)
    with open_streams("Encoding", source, target) as streams:
        chunks, writer = streams.with_progress(streams.source.take()), streams.output
        stream = sound.to_sound(waveform.modulate(chunks, rate / sound.SYMBOL_RATE), rate)
        if kind is Format.auto:
            wav.write(stream, rate, writer)
        else:
            _write(map(REAL_TYPES[kind].scaled_to_bytes, stream), writer)


def _write(data: Iterable[bytes], writer: BinaryIO) -> None:
    for chunk in data:
        writer.write(chunk)
        writer.flush()


def _encode_signal(
    source: str, target: str, waveform: _Waveform, kind: Format, radio: RadioOptions
) -> None:
    sample_type, parts = _sample_type(kind, target), sigmf.files_of(target)
    signal = radio.signal(Description(sample_rate=SIGMF_SAMPLE_RATE if parts else None))
    for written in parts or [Path(target)]:
        refuse_to_overwrite("/dev/stdin" if source == "-" else source, written)
    sps = signal.samples_per_symbol
    with open_streams("Encoding", source, str(parts[0]) if parts else target) as streams:
        chunks, writer = streams.with_progress(streams.source.take()), streams.output
        data = map(sample_type.scaled_to_bytes, waveform.modulate(chunks, sps))
        if parts and (rate := signal.sample_rate):
            known = replace(waveform.description, values=sample_type, is_complex=True)
            sigmf.write(
                target, replace(known, sample_rate=rate, symbol_rate=rate / sps), data, writer
            )
        else:
            _write(data, writer)
