"""What a station is given, and what it does."""

from enum import Enum
from typing import NamedTuple

from idspolar._waveform.modes import Mode


class Outgoing(NamedTuple):
    number: int
    """The packets that the station was given before it."""
    payload: bytes
    mode: Mode | None = None


class Heard(NamedTuple):
    """A packet from the modem."""

    payload: bytes
    sender: int | None
    mode: Mode | None
    esn0_db: float


class Fate(Enum):
    SENT = "went on the air"
    CONFIRMED = "has arrived"
    UNCONFIRMED = "was sent and never acknowledged, so it may be lost"
    NOT_SENT = "did not get through, since the other station does not answer"
    QUEUE_FULL = "was dropped, since too many are waiting; send them more slowly"
    TOO_LONG = "was dropped, since it outlasts one transmission; split it, or use a faster mode"

    @property
    def is_good(self) -> bool:
        return self in (Fate.SENT, Fate.CONFIRMED)


class Outcome(NamedTuple):
    """Each outgoing packet has one."""

    packet: Outgoing
    fate: Fate


class Notice(Enum):
    CHANNEL_BUSY = "the channel has not been clear for a minute, so the station sends all the same"
    PEER_IS_PLAIN = "a packet is no frame of the reliable link; make both stations reliable"
    PEER_IS_RELIABLE = "a packet looks like a reliable station's call; make both stations reliable"
    PEER_RESTARTED = "the other station has restarted"


class Key(NamedTuple):
    is_on: bool


class Burst(NamedTuple):
    """For the modem to send."""

    payload: bytes
    mode: Mode
    lead_in: int = 0


class Delivery(NamedTuple):
    payload: bytes


Event = Outcome | Notice | Key | Burst | Delivery
