from hypothesis import given
from hypothesis import strategies as st

from idspolar._station.kiss import LARGEST_PACKET, Fault, Frame, Parser

AWKWARD = st.lists(st.sampled_from(b"\xc0\xdb\xdc\xdd\x00a"), max_size=30).map(bytes)
FRAMES = st.builds(Frame, st.integers(0, 15), st.integers(0, 15), AWKWARD | st.binary())


def parsed(stream, piece=1 << 30):
    parser = Parser()
    pieces = (stream[i : i + piece] for i in range(0, len(stream), piece))
    return [each for part in pieces for each in parser.feed(part)] + parser.end()


def test_the_bytes_are_those_of_the_protocol():
    frame, stream = Frame(12, 0, b"a\xdb\xdc"), b"\xc0\xdb\xdca\xdb\xdd\xdc\xc0"
    assert (frame.encode(), parsed(stream)) == (stream, [frame])
    settings = [Frame(0, command, b"\x32").setting() for command in range(7)]
    assert settings == [
        {},
        {"key_up_delay": 0.5},
        {"persistence": 50},
        {"slot_time": 0.5},
        {"tail_time": 0.5},
        {"full_duplex": True},
        {},
    ]


@given(AWKWARD | st.binary(), st.lists(FRAMES, min_size=1, max_size=4), st.integers(1, 9))
def test_frames_come_whole_behind_any_garbage_and_in_any_pieces(garbage, frames, piece):
    stream = garbage + b"".join(frame.encode() for frame in frames)
    assert parsed(stream, piece) == parsed(stream)
    assert parsed(stream)[-len(frames) :] == frames


def test_each_fault_is_told_once():
    longest, good = Frame(0, 0, b"\xc0" * LARGEST_PACKET), Frame(0, 0, b"a")
    stream = b"KISS ON\r\xc0\0\xdb\xdb\xdc\xc0" + bytes(9 * LARGEST_PACKET) + longest.encode()
    stream += bytes(LARGEST_PACKET + 2) + good.encode() + b"\0a"
    assert parsed(stream, 1000) == [
        *(Fault.NOT_KISS, Fault.BAD_ESCAPE, Fault.TOO_LONG, longest),
        *(Fault.TOO_LONG, good, Fault.CUT_SHORT),
    ]
