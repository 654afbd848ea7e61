"""The constants by which the paper tells a run of zeros from a run of ones."""

import math
from dataclasses import dataclass

import numpy as np

from idspolar._model.channel import OUTPUTS, Channel, check_channel


@dataclass(frozen=True)
class Constants:
    """`alpha[x][y]` is the expected number of symbols y for input x: the paper's alpha_{y|x}."""

    alpha: tuple[tuple[float, float], tuple[float, float]]

    @property
    def beta(self) -> float:
        """The expected output length, averaged over both inputs."""
        return (sum(self.alpha[0]) + sum(self.alpha[1])) / 2

    @property
    def gamma(self) -> float:
        return min(self.alpha[x][x] - self.alpha[x][1 - x] for x in (0, 1)) / 2

    @property
    def delta(self) -> float:
        self.check()
        return min(0.5, *(self.gamma / (2 * self.alpha[x][x]) for x in (0, 1)))

    @property
    def c0(self) -> float:
        """Lemma 1: a window of h >= h0 symbols is misread with probability below exp(-h c0)."""
        beta, delta = self.beta, self.delta
        gaps = (beta / (1 - delta / 2) - beta, self.gamma / 2 / (1 - delta))
        return (1 - delta) / beta * min(gaps) ** 2 / 4

    @property
    def h0(self) -> float:
        return max(2 * (self.beta + 1) / self.delta - 1, math.log(4) / self.c0)

    def h(self, zeros: int) -> int:
        """The window for guard bands with this many zeros on each side."""
        return max(1, math.floor(zeros * self.beta / 4 + 0.5))

    def check(self) -> None:
        """Refuse a channel on which guard bands cannot work, naming the condition it breaks."""
        lengths = [sum(row) for row in self.alpha]
        if abs(lengths[0] - lengths[1]) > 1e-9:
            raise ValueError(
                "guard bands need the same expected output length (beta) for both inputs, and "
                f'this channel has {lengths[0]:g} and {lengths[1]:g}; use guards="none"'
            )
        if self.gamma <= 1e-12:
            raise ValueError(
                "guard bands need each input to have the advantage at the output (gamma > 0), and "
                f'this channel has gamma = {self.gamma:g}; use guards="none"'
            )


def constants(channel: Channel) -> Constants:
    """The paper's alpha, beta, gamma and h, and Lemma 1's c0 and h0.

    >>> round(constants(Channel(p_ins=0.02, p_del=0.01)).beta, 6)
    1.01
    """
    counts = np.array([[output.count(symbol) for symbol in "01"] for output in OUTPUTS])
    (a, b), (c, d) = (check_channel(channel).table @ counts).tolist()
    return Constants(((a, b), (c, d)))
