"""The `rate` command."""

from pathlib import Path
from typing import Optional

import numpy as np
import typer

import idspolar
from idspolar import _plots
from idspolar._cli import options
from idspolar._progress import progress_bar


def rate(
    channel: str = typer.Option(..., "--channel", "-c", help=options.CHANNEL_HELP),
    source: Optional[str] = typer.Option(None, help=options.SOURCE_HELP),
    best_order: Optional[int] = typer.Option(
        None, help="Search for the best source, order 1 to 3."
    ),
    bits: int = typer.Option(2_000_000, help="Bits to simulate for each figure."),
    plot: Optional[Path] = typer.Option(None, help="Plot the rates from no errors to twice these."),
) -> None:
    """Estimate a channel's information rate, which no code with that source can beat."""
    if plot:
        _plots.check_path(plot)
    law = options.parse_channel(channel)
    sources: list[idspolar.HiddenMarkovSource | None] = [None]
    if source:
        sources.append(options.parse_source(source))
    if best_order is not None:
        sources.append(idspolar.best_markov_source(law, best_order))
    names = [repr(each) if each else "uniform" for each in sources]
    for name, each in zip(names, sources, strict=True):
        estimate = idspolar.information_rate(law, each, bits=bits)
        print(f"{estimate.value:.4f} +- {estimate.stderr:.4f}  {name}")
    if not plot:
        return
    channels = [law._scaled(x) for x in np.linspace(0, min(2, law._headroom * 0.99), 9)]
    curves: dict[str, list[idspolar.InformationRate]] = {name: [] for name in names}
    with progress_bar("Plotting", len(channels)) as advance:
        for scaled in channels:
            for name, each in zip(names, sources, strict=True):
                curves[name].append(
                    idspolar.information_rate(scaled, each, bits=max(1000, bits // 8))
                )
            advance(1)
    _plots.plot_information_rates(plot, [scaled._error_rate for scaled in channels], curves)
