"""A station's settings. Times are in seconds."""

import math
from dataclasses import dataclass

from idspolar._base.checks import check_integer, check_real
from idspolar._station.airtime import airtime
from idspolar._waveform.mode_burst import check_lead_in
from idspolar._waveform.modes import MODES

SENSING_SYMBOLS = 512
"""A receiver has noticed a burst this long after its start."""
LEAST_PACKET = 128
"""A transmission must have time for so many bytes in any mode."""


@dataclass(frozen=True)
class Settings:
    symbol_rate: float
    persistence: int = 159
    """As in KISS: a clear slot is taken with the chance (persistence + 1) / 256."""
    slot_time: float | None = None
    """None is the time from one station's decision until the others hear it."""
    key_up_delay: float = 0.0
    tail_time: float = 0.0
    full_duplex: bool = False
    lead_in: int = 0
    """In symbols, before a transmission's first burst."""
    latency: float = 0.05
    """The longest that a burst takes from the station to the antenna."""
    longest_transmission: float = 45.0
    """Time for 16 kB at 9600 baud, which Reticulum sends as one packet over TCP."""
    patience: float = 60.0
    """How long a reliable station tries without progress."""

    def __post_init__(self) -> None:
        if not 0 < check_real("symbol_rate", self.symbol_rate) < math.inf:
            raise ValueError(f"symbol_rate is {self.symbol_rate}; give the modem's, in baud")
        check_integer("persistence", self.persistence, 0, 255)
        check_lead_in(self.lead_in)
        times = ["key_up_delay", "tail_time", "latency", "longest_transmission", "patience"]
        for name in times + ["slot_time"] * (self.slot_time is not None):
            if not 0 <= check_real(name, seconds := getattr(self, name)) <= 86400:
                raise ValueError(f"{name} is {seconds}; give seconds, from 0 to a day")
        lacking = max(airtime(mode, LEAST_PACKET) for mode in MODES.values()) - self.turn_symbols
        if lacking > 0:
            least = math.ceil(self.longest_transmission + lacking / self.symbol_rate)
            raise ValueError(
                f"longest_transmission is {self.longest_transmission:g} s, which leaves no time "
                f"for a packet at {self.symbol_rate:g} baud; give {least} s or more"
            )

    @property
    def start_up_time(self) -> float:
        """From keying to the first burst."""
        return self.key_up_delay + self.latency + self.lead_in / self.symbol_rate

    @property
    def slot(self) -> float:
        usual = self.start_up_time + SENSING_SYMBOLS / self.symbol_rate
        return usual if self.slot_time is None else self.slot_time

    @property
    def turn_symbols(self) -> float:
        """What one transmission has time for."""
        return (self.longest_transmission - self.start_up_time - self.tail_time) * self.symbol_rate
