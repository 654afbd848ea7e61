"""Threads that search bursts, and how far they may fall behind a live source."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial

from idspolar._receiver.effort import Allowance, Decoders, Effort
from idspolar._receiver.frame import Frame

BURSTS_PER_THREAD, MOST_LIVE_BURSTS = 32, 4096
USUAL_SLACK, BRIEF_SLACK = 2.0, 0.06
"""The seconds by which the searches may fall behind a live source, and one in a pause of it."""
RESERVE, LEAST_ALLOWANCE = 0.3, 0.05
"""Shares of that. With less than the reserve left, a search gets only its first attempts."""
SLACK_SYMBOLS = 1 << 15, 1 << 20
"""The slack holds at least some frames of a slow link, and at most some 40 MB of a fast one."""

Work = Callable[[Allowance], list[Frame]]


def allowed_seconds(slack: float, waited: float) -> float:
    """Half of the time above the reserve, so that a hopeless frame leaves enough to those behind
    it. But if all got too little to finish, none would decode."""
    spare = (1 - RESERVE) * slack - waited
    return max(spare / 2, LEAST_ALLOWANCE * slack) if spare >= 0 else 0


class Search:
    """Of one burst."""

    def __init__(self, allowance: Allowance, slack: float = math.inf) -> None:
        self.allowance, self._slack, self._submitted = allowance, slack, time.monotonic()
        self.found: list[Frame] = []
        self.future: Future[None] | None = None

    def run(self, work: Work) -> None:
        self.allowance.limit_to(allowed_seconds(self._slack, time.monotonic() - self._submitted))
        self.found = work(self.allowance)

    def is_done(self) -> bool:
        return self.future is None or self.future.done()

    def frames(self) -> list[Frame]:
        """It waits for them."""
        if self.future:
            self.future.result()
        return self.found

    @property
    def was_cut(self) -> bool:
        return self.allowance.was_cut

    def is_due(self) -> bool:
        """Whether it is done; or so late that even the least effort is too much, and the source
        must wait."""
        return self.is_done() or time.monotonic() - self._submitted > 2 * self._slack


def _start(pool: ThreadPoolExecutor | None, task: Callable[[], None]) -> Future[None] | None:
    """None if it is done already."""
    if pool:
        # A pool refuses work once Python is ending, and a flowgraph may stop just then.
        with suppress(RuntimeError):
            return pool.submit(task)
    task()
    return None


class Workers:
    """With one thread and a source that can wait, work is done as it is submitted."""

    def __init__(self, effort: Effort, threads: int) -> None:
        self._decoders, self._threads = Decoders(effort), threads
        self._pool = ThreadPoolExecutor(threads) if threads > 1 else None
        self._beside = ThreadPoolExecutor(threads - 1) if threads > 1 else None
        """For short tasks, which must not wait behind hard frames."""
        self._live_since: tuple[float, float] | None = None
        """The time, and the symbols so far."""

    @property
    def is_live(self) -> bool:
        return self._live_since is not None

    @property
    def depth(self) -> int:
        """The bursts that may be waiting."""
        return MOST_LIVE_BURSTS if self.is_live else BURSTS_PER_THREAD * self._threads

    def keep_pace(self, symbols: float) -> None:
        self._pool = self._pool or ThreadPoolExecutor(1)
        self._live_since = time.monotonic(), symbols

    def stop_keeping_pace(self) -> None:
        self._live_since = None

    def _slack(self, symbols: float) -> float:
        if self._live_since is None:
            return math.inf
        since, before = self._live_since
        period = (time.monotonic() - since) / max(symbols - before, 1)
        return min(max(USUAL_SLACK, SLACK_SYMBOLS[0] * period), SLACK_SYMBOLS[1] * period)

    def submit(self, work: Work, symbols: float, is_brief: bool) -> Search:
        """`symbols` have come so far. A live source waits for a brief search."""
        slack = BRIEF_SLACK if is_brief and self.is_live else self._slack(symbols)
        search = Search(Allowance(self._decoders), slack)
        search.future = _start(self._pool, partial(search.run, work))
        return search

    def at_once(self) -> Search:
        """For the caller to fill in."""
        return Search(Allowance(self._decoders))

    def start_a_short_task(self, task: Callable[[], None]) -> Future[None] | None:
        return _start(self._beside, task)
