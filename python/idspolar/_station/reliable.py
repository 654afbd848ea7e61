"""The reliable link: two stations take turns, and each turn with a request gets one answer."""

import math
import random
from statistics import median

from idspolar._link.varint import Unreadable
from idspolar._station import wire
from idspolar._station.airtime import airtime, one_frame_sizes
from idspolar._station.events import Burst, Delivery, Event, Heard, Notice, Outgoing
from idspolar._station.inbound import Inbound
from idspolar._station.mode_choice import ModeChoice
from idspolar._station.outbound import Outbound
from idspolar._station.settings import Settings
from idspolar._station.wire import Ack, Answer, Frame, Request, Reset, Welcome
from idspolar._waveform.modes import Mode

LARGEST_FRAME = 780
"""In bytes. At rate 5/6, a longer one needs 0.7 dB more."""
FIRST_FRAMES, USUAL_FRAMES, MOST_FRAMES = 4, 16, 128
"""In a turn. It doubles while all goes well, to the usual number or to USUAL_SECONDS."""
USUAL_SECONDS = 2.0
SLOW_SEARCH_SYMBOLS, DECODING_SECONDS = 4000, 0.3
"""How late a receiver gives a frame whose preamble it has missed."""
USUAL_ANSWER_BYTES = 20
LONGEST_BACKOFF = 3
LEAST_TRIES = 6
LEVELS_KEPT = 32


class ReliableLink:
    def __init__(self, mode: Mode | None, rng: random.Random, now: float) -> None:
        self._rng, self._inbound, self._outbound = rng, Inbound(rng, now), Outbound(rng)
        self.set_mode(mode)
        self._levels: list[float] = []
        """The Es/N0 of the frames heard since the last turn."""
        self._peers_mode: Mode | None = None
        self._peers_request: Request | None = None
        self._peer_ends = -math.inf
        self._timeout: float | None = None
        """Set while an answer is awaited."""
        self._frames_a_turn, self._timeouts = FIRST_FRAMES, 0
        self._progress_at, self._vain_turns = now, 0

    def set_mode(self, mode: Mode | None) -> None:
        self._modes = ModeChoice(mode)

    @property
    def waiting_bytes(self) -> int:
        return self._outbound.waiting_bytes

    @property
    def waiting_packets(self) -> int:
        return self._outbound.waiting_packets

    @property
    def _data_mode(self) -> Mode:
        return self._modes.for_data(self.waiting_bytes)

    @property
    def is_answering(self) -> bool:
        return self._inbound.owes_an_answer

    @property
    def due_at(self) -> float:
        if self.is_answering or (self.waiting_packets and self._timeout is None):
            return self._peer_ends
        return math.inf if self._timeout is None else max(self._timeout, self._peer_ends)

    def add(self, packet: Outgoing, now: float, _settings: Settings) -> list[Event]:
        if not self.waiting_packets:
            self._progress_at, self._vain_turns = now, 0
        self._outbound.add(packet)
        return []

    def hear(self, heard: Heard, now: float, settings: Settings) -> list[Event]:
        try:
            frame = wire.read_frame(heard.payload)
        except Unreadable:
            return [Notice.PEER_IS_PLAIN]
        self._levels = [*self._levels[-LEVELS_KEPT:], heard.esn0_db]
        self._peers_mode = heard.mode
        # Its last frame may fail, and would otherwise still be on the air or in the decoder.
        rest = frame.rest and frame.rest + SLOW_SEARCH_SYMBOLS
        ends = now + min(rest / settings.symbol_rate, settings.longest_transmission)
        if wire.are_of_one_turn(frame.request, self._peers_request):
            ends = min(ends, self._peer_ends)  # frames may come late, but never early
        self._peer_ends, self._peers_request = ends, frame.request
        events = self._take(frame.answer, now) if frame.answer else []
        if frame.request:
            events += map(Delivery, self._inbound.take(frame.request))
        return events

    def _take(self, answer: Answer, now: float) -> list[Event]:
        outbound, events = self._outbound, list[Event]()
        match answer:
            case Welcome(outbound.nonce, token, esn0_db) if outbound.token is None:
                outbound.token = token
                self._modes.learn(esn0_db, [])
            case Reset(outbound.token, uptime):
                events += Notice.PEER_RESTARTED, *outbound.start_again(now, uptime)
            case Ack() if outbound.is_for_it(answer):
                arrivals, before = outbound.arrivals(answer), outbound.waiting_bytes
                is_awaited = answer.turn == outbound.turn and self._timeout is not None
                events += outbound.take(answer)
                has_hope = any(arrivals) or self._data_mode is not self._modes.sturdiest
                if outbound.waiting_bytes < before or (is_awaited and has_hope):
                    self._progress_at, self._vain_turns = now, 0
                if is_awaited:
                    self._learn(answer.esn0_db, arrivals)
                elif self.waiting_packets:
                    return events
            case _:
                return []
        self._timeout, self._timeouts = None, 0
        return events

    def _learn(self, esn0_db: float, arrivals: list[bool]) -> None:
        before = self._data_mode
        self._modes.learn(esn0_db, arrivals)
        if 2 * sum(arrivals) <= len(arrivals):
            self._frames_a_turn = FIRST_FRAMES
        elif self._data_mode.esn0_db < before.esn0_db:
            # The losses may have been chance, and a long turn in a slower mode would be dear.
            self._frames_a_turn = max(FIRST_FRAMES, len(arrivals) // 2)
        elif len(arrivals) >= self._frames_a_turn:
            self._frames_a_turn = min(2 * self._frames_a_turn, MOST_FRAMES)

    def expire(self, now: float, settings: Settings) -> list[Event]:
        """Call it before a turn."""
        is_in_vain = self._vain_turns >= LEAST_TRIES and now > self._progress_at + settings.patience
        return self.give_up() if is_in_vain else []

    def give_up(self) -> list[Event]:
        self._timeout, self._timeouts, self._vain_turns = None, 0, 0
        return [*self._outbound.give_up()]

    def _data_frames(self, answer: Answer | None, now: float, settings: Settings) -> list[Frame]:
        """Each has the answer too, so that it gets through if any does."""
        mode, left, frames = self._data_mode, settings.turn_symbols, list[Frame]()
        sizes = [size for size in one_frame_sizes(mode) if size <= LARGEST_FRAME]
        usual = USUAL_SECONDS * settings.symbol_rate / airtime(mode, sizes[-1])
        while len(frames) < min(self._frames_a_turn, max(USUAL_FRAMES, usual)):
            fitting = [size for size in sizes if airtime(mode, size) <= left]
            if frames and len(fitting) < len(sizes):
                break
            header = len(Frame(answer, self._outbound.poll()).encode())
            if not (data := self._outbound.next_data(fitting[-1] - header, now)):
                break
            frames.append(Frame(answer, data))
            left -= airtime(mode, header + len(data.content))
        return frames

    def take_a_turn(self, now: float, settings: Settings) -> list[Event]:
        heard_db, self._levels = median(self._levels or [0]), []
        is_asked_again = self._inbound.is_asked_again
        answer, frames, mode = self._inbound.answer(now, heard_db), [], self._modes.sturdiest
        if self.waiting_packets:
            # If the first poll is answered, the path was open, and losses were the mode's fault.
            self._outbound.begin_a_turn(self._timeout is not None and not self._timeouts)
            if self._timeout is None:
                frames = self._data_frames(answer, now, settings)
            else:  # what is lost is not known yet
                self._timeouts += 1
                if self._timeouts == 1:
                    self._modes.note_silence()
            mode = self._data_mode if frames else mode
            frames = frames or [Frame(answer, self._outbound.poll())]
            self._timeout, self._vain_turns = math.inf, self._vain_turns + 1
        elif answer:
            frames = [Frame(answer, None)]
            mode = mode if is_asked_again else self._modes.for_an_answer(heard_db, self._peers_mode)
        bursts, rest = list[Event](), 0
        for frame in reversed(frames):
            bursts.insert(0, burst := Burst(frame._replace(rest=rest).encode(), mode))
            rest += airtime(mode, len(burst.payload))
        return bursts

    def end_the_turn(self, now: float, settings: Settings) -> None:
        if self._timeout == math.inf:
            symbols = 2 * SLOW_SEARCH_SYMBOLS + airtime(self._modes.sturdiest, USUAL_ANSWER_BYTES)
            wait = symbols / settings.symbol_rate + 2 * (settings.start_up_time + DECODING_SECONDS)
            # At random, so that two stations which have collided do not do so again.
            backoff = 1 + self._rng.random() * min(0.5 + self._timeouts / 2, LONGEST_BACKOFF)
            self._timeout = now + wait * backoff
