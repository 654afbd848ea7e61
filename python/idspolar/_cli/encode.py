"""The `encode` command."""

from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO, Optional

import typer

import idspolar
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
from idspolar._formats import sigmf, wav
from idspolar._formats.containers import ending_of
from idspolar._formats.recording import Description
from idspolar._formats.symbols import binary_layout, write_symbols
from idspolar._formats.text import TextBits
from idspolar._formats.values import COMPLEX_TYPES, ENDINGS, REAL_TYPES, Format, Values
from idspolar._transfer.sending import encode_stream, modulate_stream
from idspolar._waveform import sound

RADIO_REPAIR = 0.1
SIGMF_SAMPLE_RATE = 1e6
UNWRITTEN_ENDINGS = ("wav", "npy", "mp3", "flac", "ogg", "opus")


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
        "auto", "--format", help=f"{FORMAT_HELP} auto is bits; with --modem, as OUTPUT's name ends."
    ),
    repair: Optional[float] = typer.Option(
        None,
        help=f"Repair frames for each data frame. By default 0, or {RADIO_REPAIR} with --modem.",
    ),
    modem: Optional[str] = radio_options.MODEM,
    samples_per_symbol: Optional[float] = radio_options.SAMPLES_PER_SYMBOL,
    sample_rate: Optional[float] = radio_options.SAMPLE_RATE,
    symbol_rate: Optional[float] = radio_options.SYMBOL_RATE,
) -> None:
    """Turn a file into frames with sync words, or with --modem into a radio signal or sound."""
    source, target = source or "-", target_of(target, output)
    radio = RadioOptions(modem, samples_per_symbol, sample_rate, symbol_rate)
    if radio.are_given or kind in COMPLEX_TYPES:
        name = radio_options.DEFAULT_CODE if code is None else code
        is_named = ending_of(target) in UNWRITTEN_ENDINGS or sigmf.files_of(target)
        is_wav = ending_of(target) == "wav" and kind is Format.auto
        is_sound = is_wav or (kind in REAL_TYPES and not is_named)
        write = _encode_sound if is_sound else _encode_signal
        write(source, target, name, kind, RADIO_REPAIR if repair is None else repair, radio)
        return
    name = DEFAULT_CODE if code is None else code
    refuse_to_overwrite(name, target)
    opened = idspolar.load(name)
    if sigmf.files_of(target) or ending_of(target) in ("wav", *ENDINGS):
        options.tell(f"warning: {target} gets symbols; for a signal, give --modem bpsk")
    layout = (
        TextBits()
        if kind is Format.text
        else binary_layout(Format.bits if kind is Format.auto else kind)
    )
    with open_streams("Encoding", source, target) as streams:
        chunks, writer = streams.with_progress(streams.source.take()), streams.output
        write_symbols(encode_stream(opened, chunks, repair or 0.0), layout, writer)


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
    source: str, target: str, name: str, kind: Format, repair: float, radio: RadioOptions
) -> None:
    if not radio.may_be_sound:
        raise ValueError(
            f"sound has {sound.SYMBOL_RATE} symbols a second; leave --sps and --symbol-rate out"
        )
    refuse_to_overwrite(name, target)
    code, modulation = idspolar.load(name), radio.signal(Description()).modulations[0]
    rate = sound.check_rate(radio.sample_rate or sound.USUAL_RATE)
    with open_streams("Encoding", source, target) as streams:
        chunks, writer = streams.with_progress(streams.source.take()), streams.output
        sps = rate / sound.SYMBOL_RATE
        stream = sound.to_sound(modulate_stream(code, chunks, repair, modulation, sps), rate)
        if kind is Format.auto:
            wav.write(stream, rate, writer)
        else:
            _write(map(REAL_TYPES[kind].scaled_to_bytes, stream), writer)


def _write(data: Iterable[bytes], writer: BinaryIO) -> None:
    for chunk in data:
        writer.write(chunk)
        writer.flush()


def _encode_signal(
    source: str, target: str, name: str, kind: Format, repair: float, radio: RadioOptions
) -> None:
    sample_type, parts = _sample_type(kind, target), sigmf.files_of(target)
    signal = radio.signal(Description(sample_rate=SIGMF_SAMPLE_RATE if parts else None))
    for written in parts or [Path(target)]:
        refuse_to_overwrite(name, written)
        refuse_to_overwrite("/dev/stdin" if source == "-" else source, written)
    code, modulation, sps = idspolar.load(name), signal.modulations[0], signal.samples_per_symbol
    with open_streams("Encoding", source, str(parts[0]) if parts else target) as streams:
        chunks, writer = streams.with_progress(streams.source.take()), streams.output
        samples = modulate_stream(code, chunks, repair, modulation, sps)
        data = map(sample_type.scaled_to_bytes, samples)
        if parts and (rate := signal.sample_rate):
            known = rate, rate / sps, modulation.name, code.fingerprint
            sigmf.write(target, Description(sample_type, True, *known), data, writer)
        else:
            _write(data, writer)
