"""The `simulate` command."""

import itertools
import time
from pathlib import Path
from typing import Optional

import typer

import idspolar
from idspolar._analysis import plots
from idspolar._analysis.simulation import Counts, Experiment, Workers, count_frames, workers
from idspolar._base.files import refuse_to_overwrite
from idspolar._base.progress import progress_bar
from idspolar._cli import options
from idspolar._cli.results import Results
from idspolar._model.channel import scaled

SECONDS_BETWEEN_SAVES = 1.0


def simulate(
    code: Optional[list[str]] = typer.Option(
        None, help=f"{options.CODE_HELP} Repeat it to compare."
    ),
    channel: Optional[list[str]] = typer.Option(
        None,
        "--channel",
        "-c",
        help=f"{options.CHANNEL_HELP} Repeatable; the code's own by default.",
    ),
    scale: str = typer.Option("1", help="Sweep the channel's errors by these factors: 1,1.2,1.4"),
    rates: Optional[str] = typer.Option(None, help="Design and sweep codes of these rates."),
    length: int = typer.Option(4096, help="With --rates: the polar length."),
    guards: str = typer.Option("none", help=f"With --rates: {options.GUARDS_HELP}"),
    source: Optional[str] = typer.Option(None, help=f"With --rates. {options.SOURCE_HELP}"),
    esn0: Optional[str] = typer.Option(None, help="Add Gaussian noise at each Es/N0, in dB."),
    hard: bool = typer.Option(False, "--hard", help="With --esn0: decode signs alone."),
    parser: Optional[str] = typer.Option(None, help="aladdin or genie; counts misparses too."),
    frames: int = typer.Option(10_000, help="Stop a point at this many frames..."),
    errors: int = typer.Option(100, help="...or at this many lost."),
    list_size: int = options.LIST_SIZE,
    seed: int = typer.Option(0, help="Picks the payloads and the errors."),
    output: Optional[Path] = typer.Option(None, "--output", "-o", help="A CSV file; resumes it."),
    plot: Optional[Path] = typer.Option(None, help="A .png, .svg or .pdf file."),
    threads: Optional[int] = typer.Option(None, help=options.THREADS_HELP),
    scheduler: Optional[str] = typer.Option(None, help="The address of a Dask cluster to use."),
) -> None:
    """Measure frame error rates, with exact 95% confidence intervals."""
    if plot:
        plots.check_path(plot)
    results = Results(output)
    channels = [options.parse_channel(text) for text in channel or []]
    scales = options.parse_numbers("--scale", scale)
    noises: list[float | None] = [*options.parse_numbers("--esn0", esn0)] if esn0 else [None]
    codes = [(name, idspolar.load(name)) for name in code or []]
    for (name, _), path in itertools.product(codes, filter(None, (output, plot))):
        refuse_to_overwrite(name, path)
    if bool(rates) == bool(codes) or (rates and not channels):
        raise ValueError("nothing clear to simulate; give either --code, or --rates and --channel")
    for rate in options.parse_numbers("--rates", rates) if rates else []:
        shaping, layout = options.parse_source(source), options.parse_guards(guards)
        designed = idspolar.design(channels[0], length, rate, guards=layout, source=shaping)
        codes.append((f"N={length}, guards {guards}", designed))

    sweep = [
        (name, Experiment(each, scaled(base, factor), list_size, seed, parser, noise, hard))
        for name, each in codes
        for base, factor, noise in itertools.product(channels or [each.channel], scales, noises)
    ]
    points = []
    with workers(threads, scheduler) as pool:
        for name, experiment in sweep:
            counts = _run_point(name, experiment, frames, errors, pool, results)
            print(_describe(name, experiment, counts), flush=True)
            points.append((name, experiment, counts))
    if plot:
        plots.plot_error_rates(plot, points)


def _run_point(
    name: str, experiment: Experiment, frames: int, errors: int, pool: Workers, results: Results
) -> Counts:
    counts, saved_at = results.counts(name, experiment), time.monotonic()
    try:
        with progress_bar(f"Rate {experiment.code.rate:.4f}", frames, "frames") as advance:
            advance(counts.frames)
            for latest in count_frames(experiment, frames, errors, pool, counts):
                advance(latest.frames - counts.frames)
                counts = latest
                if time.monotonic() > saved_at + SECONDS_BETWEEN_SAVES:
                    results.record(name, experiment, counts)
                    saved_at = time.monotonic()
    finally:
        results.record(name, experiment, counts)
    return counts


def _describe(name: str, experiment: Experiment, counts: Counts) -> str:
    noise = "" if experiment.esn0_db is None else f" at {experiment.esn0_db:g} dB"
    low, high = counts.interval()
    line = (
        f"{name}, rate {experiment.code.rate:.4f}, "
        f"{options.short_name(experiment.channel)}{noise}: "
        f"{counts.lost} of {counts.frames} lost, FER {counts.fer:.2e} [{low:.2e}, {high:.2e}]"
    )
    if experiment.parser:
        line += f"; {counts.misparsed} misparsed, of which {counts.lost_misparsed} lost"
    return line + (f"; {counts.wrong} passed the CRC wrongly" if counts.wrong else "")
