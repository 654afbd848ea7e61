"""The modulations, by name."""

from idspolar._base.checks import check_real
from idspolar._waveform.bpsk import Bpsk
from idspolar._waveform.gfsk import Gfsk
from idspolar._waveform.modulation import Modulation
from idspolar._waveform.qpsk import Qpsk

_ALL: list[Modulation] = [Bpsk(), Qpsk(), Gfsk()]
MODULATIONS = {modulation.name: modulation for modulation in _ALL}
FEWEST_SAMPLES_PER_SYMBOL, MOST_SAMPLES_PER_SYMBOL = 2, 65536


def find_modulation(name: str) -> Modulation:
    if not isinstance(name, str) or name.lower() not in MODULATIONS:
        raise ValueError(f"the modulation is {name!r:.60}; choose from {', '.join(MODULATIONS)}")
    return MODULATIONS[name.lower()]


def check_samples_per_symbol(value: float) -> float:
    number = check_real("samples_per_symbol", value)
    if not FEWEST_SAMPLES_PER_SYMBOL <= number <= MOST_SAMPLES_PER_SYMBOL:
        raise ValueError(
            f"samples_per_symbol is {value}; give the sample rate over the symbol rate, from "
            f"{FEWEST_SAMPLES_PER_SYMBOL} to {MOST_SAMPLES_PER_SYMBOL}"
        )
    return number
