"""Input laws for shaped codes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from idspolar import _core
from idspolar._base.checks import Bits, Floats, Seed, as_floats, as_generator, check_integer


def _check_rows(name: str, rows: Floats) -> None:
    for index, row in enumerate(rows):
        if not ((row >= 0) & (row <= 1)).all():
            raise ValueError(f"row {index} of {name} is {row}; give probabilities from 0 to 1")
        if abs(row.sum() - 1) > 1e-9:
            raise ValueError(f"row {index} of {name} sums to {row.sum():g}; rows must sum to 1")


def _check_state_count(states: int) -> None:
    if states > _core.MAX_SOURCE_STATES:
        raise ValueError(
            f"the source has {states} states and the limit is {_core.MAX_SOURCE_STATES}; "
            "merge states or lower its order"
        )


def _check_regular(transition: Floats) -> None:
    states = len(transition)
    steps = (transition > 0).astype(float)
    if not np.linalg.matrix_power(steps + np.eye(states), states).all():
        fault = "some state cannot be reached from another"
    elif not np.linalg.matrix_power(steps, (states - 1) ** 2 + 1).all():  # Wielandt's bound
        fault = "it is periodic"
    else:
        return
    raise ValueError(
        f"the source with transitions {transition.tolist()} is not regular: {fault}; "
        "give its impossible transitions a small probability"
    )


class HiddenMarkovSource:
    """A regular Markov chain of hidden states, each of which emits a bit when it is entered.

    `transition[s][t]` is the chance of going from s to t. `emission[t]` is [P(0), P(1)] in state
    t, or just P(1).
    """

    def __init__(self, transition: ArrayLike, emission: ArrayLike) -> None:
        self.transition: Floats = as_floats("transition", transition)
        self.emission: Floats = as_floats("emission", emission)
        if self.emission.ndim == 1:
            self.emission = np.stack([1 - self.emission, self.emission], axis=1)
        states = len(self.transition) if self.transition.ndim else 0
        if not states or (self.transition.shape, self.emission.shape) != (
            (states,) * 2,
            (states, 2),
        ):
            raise ValueError(
                f"transition has shape {self.transition.shape} and emission {np.shape(emission)}; "
                "give a square matrix and one emission for each of its states"
            )
        _check_state_count(states)
        _check_rows("transition", self.transition)
        _check_rows("emission", self.emission)
        _check_regular(self.transition)
        balance = np.vstack([self.transition.T - np.eye(states), np.ones(states)])
        solution = np.linalg.lstsq(balance, np.eye(states + 1)[-1], rcond=None)[0]
        self.stationary: Floats = np.clip(solution, 0, 1)
        for array in (self.transition, self.emission, self.stationary):
            array.flags.writeable = False

    @property
    def states(self) -> int:
        return len(self.transition)

    def sample(self, count: int, rng: Seed = None) -> Bits:
        """Draw `count` bits from the stationary process."""
        from idspolar._model.markov_chain import walk

        check_integer("count", count, 0, 1 << 40)
        generator = as_generator(rng)
        first = generator.choice(self.states, p=self.stationary)
        states = walk(np.cumsum(self.transition, axis=1), first, generator.random(count))
        return (generator.random(count) < self.emission[states, 1]).astype(np.uint8)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, HiddenMarkovSource) and np.array_equal(
            source_kernel(self), source_kernel(other)
        )

    def __hash__(self) -> int:
        return hash(source_kernel(self).tobytes())

    def __repr__(self) -> str:
        return f"HiddenMarkovSource({self.transition.tolist()}, {self.emission[:, 1].tolist()})"


class MarkovSource(HiddenMarkovSource):
    """Each bit differs from the last with probability `flip`.

    For order m, give 2^m probabilities, indexed by the last m bits with the latest lowest.

    >>> MarkovSource(flip=0.25).transition.tolist()
    [[0.75, 0.25], [0.25, 0.75]]
    """

    def __init__(self, flip: float | Sequence[float]) -> None:
        given = as_floats("flip", flip)
        flips = np.repeat(given, 2) if given.ndim == 0 else given
        states = len(flips)
        if flips.ndim != 1 or states < 2 or states & (states - 1):
            raise ValueError(f"flip is {flip}; give one probability, or 2^m of them for order m")
        if not ((flips >= 0) & (flips <= 1)).all():
            raise ValueError(f"flip is {flip}; give probabilities between 0 and 1")
        _check_state_count(states)
        state = np.arange(states)
        repeated = (2 * state + state % 2) % states
        transition = np.zeros((states, states))
        transition[state, repeated] = 1 - flips
        transition[state, repeated ^ 1] = flips
        super().__init__(transition, state % 2)
        self.flip: float | list[float] = flips[0].item() if given.ndim == 0 else flips.tolist()

    def __repr__(self) -> str:
        return f"MarkovSource(flip={self.flip})"


def source_kernel(source: HiddenMarkovSource) -> Floats:
    """P(bit, next state | state) as [bit, state, next state]."""
    return source.transition[None] * source.emission.T[:, None, :]


def source_document(source: HiddenMarkovSource) -> dict[str, Any]:
    """The source as a code file gives it."""
    return {key: getattr(source, key).tolist() for key in ("transition", "emission", "stationary")}


UNIFORM = HiddenMarkovSource([[1.0]], [0.5])


def source_or_uniform(source: HiddenMarkovSource | None) -> HiddenMarkovSource:
    if source is not None and not isinstance(source, HiddenMarkovSource):
        raise ValueError(f"source is {source!r}; give None, a MarkovSource or a HiddenMarkovSource")
    return source or UNIFORM
