"""Commands that make and describe codes."""

import filecmp
import itertools
import math
import shlex
import shutil
import time
from pathlib import Path
from typing import Optional

import typer

import idspolar
from idspolar._analysis.bursts import longest_error_burst
from idspolar._analysis.simulation import Counts, Experiment, count_frames, workers
from idspolar._base.files import check_writable, refuse_to_overwrite
from idspolar._base.jit import NumbaMissingError
from idspolar._cli import options
from idspolar._cli.pipes import printing_to
from idspolar._codec.code import code_document, with_evidence
from idspolar._codec.preset_figures import EBN0_DB, figures_of

ESTIMATE_SECONDS = 2


def design(
    channel: str = typer.Option(..., "--channel", "-c", help=options.CHANNEL_HELP),
    output: Path = typer.Option(..., "--output", "-o", help="The code file to write."),
    length: int = typer.Option(4096, help="The polar length N: a power of two, 128 to 65536."),
    rate: Optional[float] = typer.Option(None, help="The least rate, all overhead counted."),
    target_fer: Optional[float] = typer.Option(None, help="Find the highest rate that holds this."),
    guards: str = typer.Option("none", help=options.GUARDS_HELP),
    source: Optional[str] = typer.Option(None, help=options.SOURCE_HELP),
    crc_bits: int = typer.Option(32, help="16, 24 or 32."),
    section_length: Optional[int] = typer.Option(None, help="Longer is slower and a bit stronger."),
    burst: int = typer.Option(0, help="Also tolerate this many lost symbols in a row."),
    esn0: Optional[float] = typer.Option(None, help="Design for soft input at this Es/N0, in dB."),
    seed: int = typer.Option(0, help="For the simulation that ranks the indices."),
) -> None:
    """Design a code for a channel, at a rate or for a frame error rate."""
    check_writable(output)
    code = idspolar.design(
        options.parse_channel(channel),
        length,
        rate,
        target_fer=target_fer,
        guards=options.parse_guards(guards),
        source=options.parse_source(source),
        crc_bits=crc_bits,
        section_length=section_length,
        burst=burst,
        esn0_db=esn0,
        seed=seed,
    )
    settings = {
        "channel": channel,
        "length": length,
        "rate": rate,
        "target-fer": target_fer,
        "guards": guards,
        "source": source,
        "crc-bits": crc_bits,
        "section-length": code.section_length,
        "burst": burst or None,
        "esn0": esn0,
        "seed": seed,
        "output": output.name,
    }
    words = [f"--{name}={value}" for name, value in settings.items() if value is not None]
    _keep_old_code(output, code)
    with_evidence(code, command=shlex.join(["idspolar", "design", *words])).save(output)
    print(f"{output}: fingerprint {code.fingerprint}, rate {code.rate:.4f}", flush=True)
    counts = _quick_counts(code) if rate else Counts(code.evidence["frames"], code.evidence["lost"])
    low, high = counts.interval()
    print(
        f"FER about {counts.fer:.2g}, between {low:.2g} and {high:.2g}: {counts.lost} of "
        f"{counts.frames} frames lost on its channel. idspolar simulate measures it more closely."
    )


def _keep_old_code(path: Path, new: idspolar.Code) -> None:
    """The other end of a link may hold the old code, and designing again may not bring it back."""
    if not path.is_file() or not path.stat().st_size:
        return
    try:
        old = idspolar.load(path)
        if {**code_document(old), "evidence": 0} == {**code_document(new), "evidence": 0}:
            return
        label = old.fingerprint
    except ValueError:
        label = "old"
    names = (f"{path.stem}.{label}{f'-{n}' if n else ''}{path.suffix}" for n in itertools.count())
    copy = next(
        p for p in map(path.with_name, names) if not p.exists() or filecmp.cmp(p, path, False)
    )
    shutil.copy2(path, copy)
    options.tell(f"the code that was in {path} is kept as {copy}")


def _quick_counts(code: idspolar.Code) -> Counts:
    counts, end = Counts(), time.monotonic() + ESTIMATE_SECONDS
    with workers() as pool:
        for counts in count_frames(Experiment(code, code.channel), 2000, 30, pool, Counts()):
            if time.monotonic() > end and counts.frames >= 10:
                break
    return counts


def _measured(code: idspolar.Code) -> str:
    evidence = figures_of(code)
    lost, frames = evidence.get("lost"), evidence.get("frames")
    return f"{lost} of {frames:,}" if isinstance(lost, int) and isinstance(frames, int) else ""


def _needed_ebn0(code: idspolar.Code) -> str:
    decibels = figures_of(code).get("ebn0_db")
    return f"{decibels:.1f} dB" if isinstance(decibels, int | float) else ""


def info(
    code: Optional[str] = typer.Argument(None, metavar="CODE", help=options.CODE_HELP),
    code_option: Optional[str] = typer.Option(
        None, "--code", "-c", help="Another way to give CODE."
    ),
    output: Optional[Path] = options.REPORT_FILE,
) -> None:
    """Describe a code."""
    if (name := options.either("the code", code, code_option)) is None:
        raise ValueError("there is no code to describe; name a preset or a code file")
    refuse_to_overwrite(name, output or "-")
    with printing_to(output):
        _describe(idspolar.load(name))


def _information_rate(code: idspolar.Code) -> str:
    try:
        bound = idspolar.information_rate(code.channel, code.source, bits=1_000_000)
    except NumbaMissingError as error:
        return f"not known: {error}"
    share = f"; the code reaches {code.rate / bound.value:.1%}" if bound.value > 0 else ""
    return f"{bound.value:.3f} +- {bound.stderr:.3f}{share}"


def _describe(opened: idspolar.Code) -> None:
    guards = opened.guards
    facts = {
        "fingerprint": opened.fingerprint,
        "polar length": f"{opened.length}, in sections of {opened.section_length}",
        "frame": f"{opened.frame_bits} bits for up to {opened.payload_bytes} bytes",
        "rate": f"{opened.rate:.4f}",
        "channel": repr(opened.channel),
        "information rate": _information_rate(opened),
        "source": repr(opened.source or "uniform").strip("'"),
        "guard bands": "none"
        if not guards
        else f"blocks of {guards.block_length}, {guards.zeros} zeros, "
        f"half-runs of ones {list(guards.half_ones)}, window {guards.window}",
        "longest burst": f"{longest_error_burst(opened)} lost symbols in a row",
        "Eb/N0 needed": _needed_ebn0(opened),
        "CRC": f"{opened.crc_bits} bits",
        "frames lost": _measured(opened),
        "made by": ascii(opened.evidence.get("command", ""))[1:-1],
    }
    for name, fact in facts.items():
        if fact:
            print(f"{name:18}{fact}")


def presets(output: Optional[Path] = options.REPORT_FILE) -> None:
    """List the codes that come with the module."""
    from rich.console import Console
    from rich.table import Table

    headings = ("Preset", "Ins,del,sub", "Bytes", "Rate", "Burst", "Eb/N0", "Frames lost")
    table = Table(*headings, box=None, pad_edge=False)
    codes = {name: idspolar.load(name) for name in idspolar.presets()}
    for name, code in sorted(codes.items(), key=lambda item: EBN0_DB.get(item[0], math.inf)):
        facts = (
            code.payload_bytes,
            f"{code.rate:.3f}",
            longest_error_burst(code),
            _needed_ebn0(code),
        )
        table.add_row(name, options.short_name(code.channel), *map(str, facts), _measured(code))
    with printing_to(output):
        Console(width=100).print(table)
