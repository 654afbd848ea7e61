"""Reed-Solomon repair frames for blocks of records of any lengths."""

import math

from idspolar import _core
from idspolar._link.bodies import (
    BLOCK_PERIOD,
    MOST_SHARDS,
    REPAIR_OVERHEAD,
    SHARD_OVERHEAD,
    BlockData,
    Repair,
    block_crc,
    shard_of,
)

FRAMES_THAT_EARN_A_SPARE = 200


class RepairEncoder:
    def __init__(self, ratio: float) -> None:
        self._ratio = ratio
        self._full = max(n for n in range(MOST_SHARDS) if n + self._share(n) <= MOST_SHARDS)
        self._block = self._in_full_blocks = 0
        self._records: list[bytes] = []

    def _share(self, data_count: int) -> int:
        return max(1, math.ceil(self._ratio * data_count - 1e-9))

    @property
    def has_open_block(self) -> bool:
        return bool(self._records)

    def add(self, record: bytes, room: int) -> list[bytes]:
        """The data frame's record, and the repair frames' if it fills the block. None of them
        is longer than `room`."""
        data = BlockData(self._block, len(self._records), record).pack()
        self._records.append(record)
        return [data, *(self.close(room) if len(self._records) == self._full else [])]

    def close(self, room: int) -> list[bytes]:
        records, self._records = self._records, []
        if not records:
            return []
        # A short block is the weakest, and after a long stream more repair costs next to nothing.
        spare = self._in_full_blocks // FRAMES_THAT_EARN_A_SPARE
        count = min(self._share(len(records)) + spare, self._share(self._full))
        is_full = len(records) == self._full
        self._in_full_blocks = self._in_full_blocks + self._full if is_full else 0
        block, self._block = self._block, (self._block + 1) % BLOCK_PERIOD

        size, crc = max(map(len, records)) + SHARD_OVERHEAD, block_crc(records)
        shards = _core.make_repair_shards([shard_of(each, size) for each in records], count)
        # After a change of mode, a shard may be longer than a frame.
        step = room - REPAIR_OVERHEAD
        starts = range(0, size, step)
        return [
            Repair(
                block, len(records), count, index, len(starts), piece, crc, shard[at : at + step]
            ).pack()
            for index, shard in enumerate(shards)
            for piece, at in enumerate(starts)
        ]
