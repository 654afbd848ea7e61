"""The link's doubts in words, in the form of _base.diagnosis.Kind."""

import enum
from typing import Any


class _Kind(enum.Enum):
    JOINED_LATE = (
        "uncertain",
        "sender {sender} is first heard at packet {number} and byte {offset}, or at later ones "
        "with the same low bits; what it sent before is not counted",
    )
    JUMP = (
        "uncertain",
        "sender {sender} jumps to packet {number} and byte {offset}, or to later ones with the "
        "same low bits; what is missing there is not counted",
    )
    COUNTERS_MAY_WRAP = (
        "uncertain",
        "sender {sender}'s counters may have wrapped in the gap before packet {number}, so its "
        "numbers, offsets and losses may be too low",
    )
    END_MISSING = "uncertain", "the last frames of sender {sender} are cut or lost"
    STRAY_FRAMES = (
        "uncertain",
        "no gap accounts for {count} of the frames that failed, so it is not known what they held",
    )
    UNKNOWN_FRAME = (
        "uncertain",
        "a frame decoded, but cannot be read: {why}. If its sender has a later release, update",
    )
    SHARED_NUMBER = (
        "uncertain",
        "two senders seem to have the number {sender}, so its losses are estimates; give each "
        "its own",
    )


Kind: Any = _Kind
