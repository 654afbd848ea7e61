"""The curves, the table and the plot."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from benchmarks.common import IMAGES, header, row
from benchmarks.rivals.satellites import Satellites
from benchmarks.rivals.slip_blind import SlipBlind
from benchmarks.rivals.tuning import Link, Settings, tune
from harness.bursts import modem_bursts, payloads
from idspolar import Modem
from idspolar._analysis.plots import saved_figure
from idspolar._emulation.path import PATHS

BURSTS = 200
LEVELS = (*np.arange(1, 8, 0.5).tolist(), *range(8, 17))
SHARE = 0.95

Curve = dict[float, int]


class Ours:
    name = "gr-idspolar, untuned"
    tuning_levels: Sequence[float] = ()
    starts: ClassVar[list[Settings]] = []
    choices: ClassVar[dict[str, Sequence[Any]]] = {}

    def run(
        self, settings: Settings, path: str, levels: Sequence[float], count: int, seed: int
    ) -> tuple[int, int]:
        modem = Modem("radio-half")
        scene = modem_bursts(modem, path, levels[0], count, seed)
        return scene.score(payloads(modem, scene.samples))


def _curve(link: Link, settings: Settings, path: str, lowest: float) -> tuple[Curve, int]:
    """Arrivals by Eb/N0, and wrong deliveries, on bursts that were not used for tuning.

    It stops when two levels in a row lose nothing.
    """
    curve: Curve = {}
    wrong = 0
    for seed, level in enumerate(LEVELS):
        if level < lowest:
            continue
        curve[level], more = link.run(settings, path, [level], BURSTS, seed)
        wrong += more
        if list(curve.values())[-2:] == [BURSTS, BURSTS]:
            break
    return curve, wrong


def _level_needed(curve: Curve) -> float | None:
    return next((at for at, count in curve.items() if count >= SHARE * BURSTS), None)


def measure(link: Link, name: str, settings: Settings, path: str, lowest: float = 0) -> Curve:
    curve, wrong = _curve(link, settings, path, lowest)
    level = _level_needed(curve)
    arrived = curve[level] if level else max(curve.values())
    words = ", ".join(f"{name} {value}" for name, value in settings.items())
    row(path, name, level or "never", f"{arrived} of {BURSTS}", wrong, words)
    return curve


def _tuned_for_the_share(link: Link, settings: Settings, path: str, curve: Curve) -> Curve:
    """The settings with the most area under their curve need not be the first to reach SHARE."""
    needed = _level_needed(curve) or LEVELS[-1] + 1
    just_short = [level for level in LEVELS if level < needed][-4:]
    # What only the starts set, such as differential detection, is open again too.
    tuned = {name: settings[name] for name in link.choices}
    settings = tune(link, path, just_short, [start | tuned for start in link.starts])
    again = measure(link, f"{link.name}, tuned just short of that", settings, path)
    return min(curve, again, key=lambda each: (_level_needed(each) or np.inf, -max(each.values())))


def _plot(curves: dict[str, dict[str, Curve]]) -> None:
    with saved_figure(IMAGES / "rivals.png", (10, 5.4)) as figure:
        *panes, spare = figure.subplots(2, 3).ravel()
        for axes, (path, links) in zip(panes, curves.items(), strict=True):
            for name, curve in links.items():
                axes.plot([*curve], np.array([*curve.values()]) / BURSTS, "o-", ms=3, label=name)
            axes.set(title=path, xlabel="Eb/N0 (dB)", ylabel="Share of bursts delivered")
            axes.set(xlim=(LEVELS[0], LEVELS[-1]), ylim=(-0.03, 1.03))
            axes.grid(alpha=0.3)
        spare.axis("off")
        spare.legend(*panes[0].get_legend_handles_labels(), loc="center")


def rivals() -> None:
    """Lone bursts on the five paths, beside gr-satellites and a slip-blind code. Takes hours."""
    header("Path", "Link", f"Eb/N0 for {SHARE:.0%}", "Arrived there", "Wrong", "Settings")
    links: list[Link] = [Ours(), SlipBlind(), Satellites()]
    curves: dict[str, dict[str, Curve]] = {path: {} for path in PATHS}
    for path in PATHS:
        for link in links:
            settings = tune(link, path, link.tuning_levels, link.starts)
            curve = measure(link, link.name, settings, path)
            curves[path][link.name] = (
                _tuned_for_the_share(link, settings, path, curve) if link.choices else curve
            )
    _plot(curves)
