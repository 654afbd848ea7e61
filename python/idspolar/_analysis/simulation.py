"""Monte Carlo frame error rates.

Frame i's payload and noise depend on the seed and on i alone, and frames are counted in order. So
the counts do not depend on how the work is spread, or on where a run was stopped and resumed.
"""

import math
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import astuple, dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from idspolar import _core
from idspolar._base.checks import check_integer, check_real
from idspolar._base.files import PathLike
from idspolar._base.progress import progress_bar
from idspolar._codec.code import Code, as_code
from idspolar._codec.decoder import Decoder, thread_count
from idspolar._model.channel import Channel, check_channel
from idspolar._model.genie import parse_both_ways

MOST_FRAMES = 10**12


@dataclass(frozen=True)
class Counts:
    frames: int = 0
    lost: int = 0
    """Frames that did not come back as sent, for whatever reason."""
    wrong: int = 0
    """Lost frames that passed the CRC."""
    misparsed: int = 0
    """Frames that Aladdin cut otherwise than the genie, lost or not. Counted with `parser`."""
    lost_misparsed: int = 0
    """Frames that were both; the other lost frames are decoding failures."""

    @property
    def fer(self) -> float:
        return self.lost / self.frames if self.frames else math.nan

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """The exact (Clopper-Pearson) confidence interval of the frame error rate."""
        from scipy.special import betaincinv

        if not 0 <= check_real("confidence", confidence) <= 1:
            raise ValueError(f"confidence is {confidence}; give a number from 0 to 1, such as 0.95")
        tail, kept = (1 - confidence) / 2, self.frames - self.lost
        low = betaincinv(self.lost, kept + 1, tail) if self.lost else 0
        high = betaincinv(self.lost + 1, kept, 1 - tail) if kept else 1
        return float(low), float(high)


@dataclass(frozen=True)
class Experiment:
    code: Code
    channel: Channel
    list_size: int = _core.DEFAULT_LIST_SIZE
    seed: int = 0
    parser: str | None = None
    esn0_db: float | None = None
    hard: bool = False

    def __post_init__(self) -> None:
        check_integer("seed", self.seed, 0, 2**63)
        check_integer("list_size", self.list_size, 1, _core.MAX_LIST_SIZE)
        if self.parser is not None and str(self.parser) not in ("aladdin", "genie"):
            raise ValueError(f'parser is {self.parser!r}; choose "aladdin" or "genie"')
        if self.parser and (not self.code.guards or self.esn0_db is not None):
            raise ValueError(
                f"the parser {self.parser!r} needs guard bands and hard bits; "
                "choose a code with guards and no Gaussian noise, or name no parser"
            )
        if self.esn0_db is not None and not abs(check_real("esn0_db", self.esn0_db)) <= 100:
            raise ValueError(f"Es/N0 is {self.esn0_db} dB; choose from -100 to 100")

    def run(self, first: int, count: int) -> list[tuple[bool, ...]]:
        """For each frame, what it adds to each field of Counts."""
        code, decoder = self.code, _decoder(self.code, self.list_size)
        guards, pads = code.guards, code.pad_laws
        outcomes: list[tuple[bool, ...]] = []
        for frame in range(first, first + count):
            rng = np.random.default_rng([self.seed, frame])
            payload = rng.bytes(code.payload_bytes)
            trace = self.channel.trace(code.encode(payload), rng)
            misparsed = False
            if self.parser and guards and pads:
                parses = parse_both_ways(guards, pads, self.channel, trace, rng)
                misparsed = not parses.agree
                blocks = parses.genie if self.parser == "genie" else parses.aladdin
                result = decoder.decode_blocks(blocks) if blocks else decoder.decode([])
            elif self.esn0_db is not None:
                sigma = math.sqrt(10 ** (-self.esn0_db / 10) / 2)
                soft = rng.normal(2.0 * trace.received - 1, sigma)
                result = decoder.decode(soft > 0 if self.hard else soft)
            else:
                result = decoder.decode(trace.received)
            lost = result.payload != payload
            outcomes.append((True, lost, lost and result.ok, misparsed, lost and misparsed))
        return outcomes


@lru_cache(maxsize=1)
def _decoder(code: Code, list_size: int) -> Decoder:
    return Decoder(code, list_size)


class Workers(NamedTuple):
    executor: Any
    size: int


@contextmanager
def workers(threads: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """Local threads, or the workers of an existing Dask cluster."""
    if scheduler is None:
        pool = ThreadPoolExecutor(count := thread_count(threads))
        try:
            yield Workers(pool, count)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise ValueError(
            f"the scheduler {scheduler} needs Dask; install it with: pip install distributed"
        ) from error
    with Client(scheduler, timeout=10, set_as_default=False) as client:
        yield Workers(client, max(1, sum(client.nthreads().values())))


def count_frames(
    experiment: Experiment, frames: int, errors: int | None, pool: Workers, so_far: Counts
) -> Iterator[Counts]:
    """Yield growing counts until there are `frames` frames or `errors` lost ones."""
    check_integer("frames", frames, 1, MOST_FRAMES)
    errors = frames if errors is None else check_integer("errors", errors, 1, MOST_FRAMES)
    _decoder(experiment.code, experiment.list_size)  # refuses bad settings here, not on a worker
    chunk = max(1, (1 << 16) // experiment.code.frame_bits)
    counts, submitted = so_far, so_far.frames
    running: deque[Any] = deque()
    try:
        while counts.frames < frames and counts.lost < errors:
            while submitted < frames and len(running) < 4 * pool.size:
                count = min(chunk, frames - submitted)
                running.append(pool.executor.submit(experiment.run, submitted, count))
                submitted += count
            totals = np.cumsum(running.popleft().result(), axis=0) + astuple(counts)
            last = min(len(totals) - 1, int(np.searchsorted(totals[:, 1], errors)))
            counts = Counts(*totals[last].tolist())
            yield counts
    finally:
        for future in running:
            future.cancel()


def simulate(
    code: Code | PathLike,
    channel: Channel | None = None,
    *,
    frames: int = 1000,
    errors: int | None = None,
    list_size: int = _core.DEFAULT_LIST_SIZE,
    seed: int = 0,
    parser: str | None = None,
    esn0_db: float | None = None,
    hard: bool = False,
    threads: int | None = None,
    progress: bool | None = None,
) -> Counts:
    """Send `frames` random payloads through `channel`, by default the code's own.

    It stops early at `errors` lost frames. `esn0_db` adds Gaussian noise to BPSK after the slips,
    decoded soft unless `hard`. With guard bands, `parser` is "aladdin" or "genie": both parse each
    frame, misparses are counted, and the named one's blocks are decoded.
    """
    code = as_code(code)
    check_integer("frames", frames, 1, MOST_FRAMES)
    channel = code.channel if channel is None else check_channel(channel)
    experiment = Experiment(code, channel, list_size, seed, parser, esn0_db, hard)
    counts = Counts()
    with (
        workers(threads) as pool,
        progress_bar(f"Rate {code.rate:.4f}", frames, "frames", progress) as advance,
    ):
        for latest in count_frames(experiment, frames, errors, pool, counts):
            advance(latest.frames - counts.frames)
            counts = latest
    return counts
