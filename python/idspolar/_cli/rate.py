"""The `rate` command."""

from pathlib import Path
from typing import Optional

import numpy as np
import typer

import idspolar
from idspolar._analysis import plots
from idspolar._base.progress import progress_bar
from idspolar._cli import options
from idspolar._cli.pipes import printing_to
from idspolar._model.channel import error_rate, largest_scale, scaled


def rate(
    channel: str = typer.Option(..., "--channel", "-c", help=options.CHANNEL_HELP),
    source: Optional[str] = typer.Option(None, help=options.SOURCE_HELP),
    best_order: Optional[int] = typer.Option(
        None, help="Search for the best source, order 1 to 3."
    ),
    bits: int = typer.Option(2_000_000, help="Bits to simulate for each figure."),
    plot: Optional[Path] = typer.Option(None, help="Plot the rates from no errors to twice these."),
    output: Optional[Path] = options.REPORT_FILE,
) -> None:
    """Estimate a channel's information rate, which no code with that source can beat."""
    if plot:
        plots.check_path(plot)
    law = options.parse_channel(channel)
    sources: list[idspolar.HiddenMarkovSource | None] = [None]
    if source:
        sources.append(options.parse_source(source))
    with printing_to(output):
        if best_order is not None:
            sources.append(idspolar.best_markov_source(law, best_order))
        names = [repr(each) if each else "uniform" for each in sources]
        for name, each in zip(names, sources, strict=True):
            estimate = idspolar.information_rate(law, each, bits=bits)
            print(f"{estimate.value:.4f} +- {estimate.stderr:.4f}  {name}")
    if not plot:
        return
    channels = [scaled(law, x) for x in np.linspace(0, min(2, largest_scale(law) * 0.99), 9)]
    curves: dict[str, list[idspolar.InformationRate]] = {name: [] for name in names}
    with progress_bar("Plotting", len(channels), "channels") as advance:
        for point in channels:
            for name, each in zip(names, sources, strict=True):
                curves[name].append(
                    idspolar.information_rate(point, each, bits=max(1000, bits // 8))
                )
            advance(1)
    plots.plot_information_rates(plot, [error_rate(point) for point in channels], curves)
