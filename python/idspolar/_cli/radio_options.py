"""The options of commands that write and read radio signals."""

import math
from dataclasses import dataclass

import typer

from idspolar._formats.recording import Description
from idspolar._waveform.modulation import Modulation
from idspolar._waveform.modulations import MODULATIONS, check_samples_per_symbol, find_modulation

DEFAULT_CODE = "radio-half"
DEFAULT_SAMPLES_PER_SYMBOL = 4.0
PANEL = "Radio signals and sound"
MODEM = typer.Option(
    None,
    help=f"A signal with this modulation: {', '.join(MODULATIONS)}.",
    rich_help_panel=PANEL,
)
SAMPLES_PER_SYMBOL = typer.Option(
    None,
    "--samples-per-symbol",
    "--sps",
    help="Need not be whole; 4 by default.",
    rich_help_panel=PANEL,
)
SAMPLE_RATE = typer.Option(None, help="In hertz, such as 2.4e6.", rich_help_panel=PANEL)
SYMBOL_RATE = typer.Option(
    None, help="With the sample rate, another way to give --sps.", rich_help_panel=PANEL
)


@dataclass(frozen=True)
class Signal:
    modulations: list[Modulation]
    """One, or all if none is named. A sender takes the first."""
    samples_per_symbol: float
    sample_rate: float | None


@dataclass(frozen=True)
class RadioOptions:
    modem: str | None
    samples_per_symbol: float | None
    sample_rate: float | None
    symbol_rate: float | None

    def __post_init__(self) -> None:
        for name, rate in (("sample", self.sample_rate), ("symbol", self.symbol_rate)):
            if rate is not None and not 0 < rate < math.inf:
                raise ValueError(f"--{name}-rate is {rate:g}; give a positive number of hertz")
        if None not in (self.samples_per_symbol, self.sample_rate, self.symbol_rate):
            raise ValueError("--sps, --sample-rate and --symbol-rate are all given; leave one out")

    @property
    def are_given(self) -> bool:
        return any(value is not None for value in vars(self).values())

    @property
    def may_be_sound(self) -> bool:
        """Sound has one symbol rate."""
        return self.samples_per_symbol is None and self.symbol_rate is None

    def signal(self, stored: Description) -> Signal:
        """Command-line options override the recording's metadata."""
        sample_rate, samples_per_symbol = self.sample_rate, self.samples_per_symbol
        if self.symbol_rate and samples_per_symbol:
            sample_rate = self.symbol_rate * samples_per_symbol
        sample_rate = sample_rate or stored.sample_rate
        if self.symbol_rate and not sample_rate:
            raise ValueError("--symbol-rate needs the sample rate; give --sample-rate too")
        if samples_per_symbol is None:
            symbol_rate = self.symbol_rate or stored.symbol_rate
            samples_per_symbol = (
                sample_rate / symbol_rate
                if sample_rate and symbol_rate
                else DEFAULT_SAMPLES_PER_SYMBOL
            )
        name = self.modem if self.modem is not None else stored.modulation or None
        return Signal(
            [*MODULATIONS.values()] if name is None else [find_modulation(name)],
            check_samples_per_symbol(samples_per_symbol),
            sample_rate,
        )
