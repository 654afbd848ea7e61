"""Rebuilds one sender's lost frames, and holds back those behind a loss until then."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from idspolar import _core
from idspolar._link.bodies import (
    BLOCK_PERIOD,
    BlockData,
    Fragment,
    Repair,
    block_crc,
    read_body,
    read_fragment,
    record_in,
    shard_of,
)
from idspolar._link.state import ENTRY_BYTES, Arrival, FlatDict, SecondChance
from idspolar._link.varint import Unreadable

MOST_BLOCKS = 8


def _late(chance: SecondChance, sender: int, block: int) -> tuple[BlockData | Repair, Any] | None:
    """The frame and its tag, if it decodes and is of that block."""
    with suppress(Unreadable):
        if heard := chance():
            number, content = read_body(heard[0])
            if number == sender and not isinstance(content, Fragment) and content.block == block:
                return content, heard[1]
    return None


class _Block:
    def __init__(self, passed_on: Mapping[int, bytes]) -> None:
        self._records: FlatDict[int, bytes] = FlatDict()
        self._repeated: FlatDict[int, bytes] = FlatDict()
        self._pieces: FlatDict[tuple[int, int], bytes] = FlatDict()
        self._layout: tuple[int, int, int] | None = None
        """The data count, the pieces of a shard and the CRC, which every repair frame gives."""
        self.held: FlatDict[int, Arrival] = FlatDict()
        self._released = 0
        self.second_chances: list[Callable[[], tuple[BlockData | Repair, Any] | None]] = []
        """Of frames that it lacks. They are taken only if repair is not enough."""
        self.memory_bytes = 0
        for index, record in passed_on.items():
            self._store(index, record)

    def restarted(self) -> "_Block":
        """A restarted sender's first frames were taken for copies, if they were as before."""
        return _Block(self._repeated)

    def admits(self, frame: BlockData | Repair) -> bool:
        """After a restart, or from two senders with one number, block numbers come twice."""
        if isinstance(frame, BlockData):
            is_inside = self._layout is None or frame.data_index < self._layout[0]
            return is_inside and self._records.get(frame.data_index, frame.record) == frame.record
        if self._layout:
            return self._layout == (frame.data_count, frame.piece_count, frame.crc)
        if max(self._records, default=0) >= frame.data_count:
            return False
        is_whole = len(self._records) == frame.data_count
        return not is_whole or frame.crc == block_crc(r for _, r in sorted(self._records.items()))

    def _store(self, index: int, record: bytes) -> None:
        self._records[index] = record
        self.memory_bytes += 2 * (len(record) + ENTRY_BYTES)

    def _keep(self, frame: BlockData | Repair, tag: Any, is_late: bool = False) -> None:
        if isinstance(frame, Repair):
            self._layout = frame.data_count, frame.piece_count, frame.crc
            if (key := (frame.repair_index, frame.piece_index)) not in self._pieces:
                self._pieces[key] = frame.piece
                self.memory_bytes += len(frame.piece) + ENTRY_BYTES
        elif frame.data_index not in self._records:
            self._store(frame.data_index, frame.record)
            # A late one has been reported as failed, and so counts as rebuilt.
            self.held[frame.data_index] = Arrival(read_fragment(frame.record), tag, is_late)
        self._rebuild(tag)

    def add(self, frame: BlockData | Repair, tag: Any) -> list[Arrival]:
        if isinstance(frame, BlockData) and frame.data_index in self._records:
            self._repeated[frame.data_index] = frame.record
            return [Arrival(read_fragment(frame.record), tag)]
        self._keep(frame, tag)
        is_over = isinstance(frame, Repair) and not frame.frames_to_follow
        return self.give_up() if is_over else self._release()

    def _rebuild(self, tag: Any) -> None:
        if self._layout is None:
            return
        count, piece_count, crc = self._layout
        missing = [index for index in range(count) if index not in self._records]
        if not 0 < len(missing) * piece_count <= len(self._pieces):
            return
        repairs = []
        for index in range(max(self._pieces)[0] + 1):
            pieces = [self._pieces.get((index, piece), b"") for piece in range(piece_count)]
            repairs.append(b"".join(pieces) if all(pieces) else b"")
        size = max(map(len, repairs))
        data = [
            shard_of(self._records[i], size) if i in self._records else b"" for i in range(count)
        ]
        if any(len(shard) not in (0, size) for shard in data + repairs):
            return
        records = [record_in(shard) for shard in _core.rebuild_shards(data, repairs)]
        # No frame's CRC covers what the frames of two senders would rebuild together.
        if not records or block_crc(records) != crc:
            return
        for index in reversed(range(count)):
            if index in self.held:
                tag = self.held[index].tag
            elif index in missing:
                self._store(index, records[index])
                with suppress(Unreadable):  # of a later format: its packet is counted as lost
                    self.held[index] = Arrival(read_fragment(records[index]), tag, True)

    def _release(self) -> list[Arrival]:
        while self._released in self._records:
            self._released += 1
        return [self.held.pop(index) for index in sorted(self.held) if index < self._released]

    def give_up(self) -> list[Arrival]:
        """What is missing so far can still be rebuilt, and then comes late."""
        count = self._layout[0] if self._layout else max(self._records, default=-1) + 1
        while self.second_chances and len(self._records) < count:
            if (late := self.second_chances.pop(0)()) and self.admits(late[0]):
                self._keep(*late, is_late=True)
        self.second_chances.clear()
        self._released = max(self._released, count)
        return self._release()


class RepairDecoder:
    def __init__(self) -> None:
        self._blocks: dict[int, _Block] = {}
        """By number, the oldest first."""
        self._last: BlockData | Repair | None = None

    @property
    def memory_bytes(self) -> int:
        return sum(block.memory_bytes for block in self._blocks.values())

    @property
    def is_waiting(self) -> bool:
        return any(block.held or block.second_chances for block in self._blocks.values())

    @property
    def frames_due(self) -> int:
        """The least that the sender still owes."""
        if isinstance(self._last, Repair):
            return self._last.frames_to_follow
        return int(self._last is not None)

    def expects(self, frame: BlockData | Repair) -> bool:
        """Whether no frame lies between the last and this one."""
        last = self._last
        if isinstance(frame, BlockData):
            if isinstance(last, BlockData):
                return frame[:2] == (last.block, last.data_index + 1)
            block = (last.block + 1) % BLOCK_PERIOD if last else 0
            return not self.frames_due and frame[:2] == (block, 0)
        if last is None or last.block != frame.block:
            return False
        if isinstance(last, Repair):
            return frame.frames_to_follow == last.frames_to_follow - 1
        is_first = frame.repair_index == frame.piece_index == 0
        return is_first and frame.data_count == last.data_index + 1

    def takes_over(
        self, chances: list[SecondChance], sender: int, following: BlockData | Repair
    ) -> bool:
        """The second chances of frames just before that one, if they leave a gap inside a block."""
        block, last = self._blocks.get(following.block), self._last
        is_inside = last and last.block == following.block and not self.expects(following)
        if not (is_inside and block and block.admits(following)):
            return False
        block.second_chances += [partial(_late, each, sender, following.block) for each in chances]
        return True

    def add(self, frame: BlockData | Repair, tag: Any) -> list[Arrival]:
        self._last, earlier = frame, []
        block = self._blocks.get(frame.block)
        if block is None or not block.admits(frame):
            earlier = self.stop_waiting()
            self._blocks.pop(frame.block, None)
            block = block.restarted() if block else _Block({})
            self._blocks[frame.block] = block = block if block.admits(frame) else _Block({})
            if len(self._blocks) > MOST_BLOCKS:
                del self._blocks[next(iter(self._blocks))]
        return earlier + block.add(frame, tag)

    def stop_waiting(self) -> list[Arrival]:
        waiting = [block for block in self._blocks.values() if block.held or block.second_chances]
        return [each for block in waiting for each in block.give_up()]
