"""The link on every channel and every kind of input that it promises to take."""

import itertools

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, idspolar
from scipy.special import expit

from harness.flowgraphs import Feeder, make_tag, vector_source
from link_support import frames_for, numbered, through_packet_rx, wait_until


def corners(channel):
    rates = (channel.p_ins, channel.p_del, channel.p_sub)
    return [idspolar.Channel(*corner) for corner in itertools.product(*((0, p) for p in rates))]


@pytest.mark.parametrize("name", [each for each in idspolar.presets() if each != "long-heavy"])
def test_a_better_channel_is_never_a_problem(name, rng):
    code = idspolar.load(name)
    frames = frames_for(code, numbered(3))
    for channel in corners(code.channel):
        # The first is alone, so neither a sync word nor an earlier frame tells where it ends.
        parts = [channel.transmit(part.ravel(), rng) for part in (frames[0], frames[1:])]
        stream = np.concatenate([parts[0], rng.choice([-1.0, 1], code.frame_bits // 2), parts[1]])
        delivered, receiver, _ = through_packet_rx(code, stream)
        assert (delivered, receiver.frames_failed()) == (numbered(3), 0), channel


def test_a_clock_that_turns_from_slow_to_fast(rng):
    code = idspolar.load("medium-moderate")
    channels = [idspolar.Channel(p_del=0.01)] * 5 + [idspolar.Channel(p_ins=0.01)] * 5
    bursts = map(idspolar.Channel.transmit, channels, frames_for(code, numbered(10)), [rng] * 10)
    stream = np.concatenate([np.r_[burst, rng.normal(size=2000)] for burst in bursts])
    assert through_packet_rx(code, stream)[0] == numbered(10)


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize(
    "shape",
    [
        lambda soft: soft > 0,
        lambda soft: expit(10 * soft),
        lambda soft: np.clip(np.round(128 + 90 * soft), 0, 255),
        lambda soft: soft + 0.6,
        lambda soft: 0.01 * (soft - 40),
    ],
    ids=["0 and 1", "probabilities", "0 to 255", "some DC", "much DC"],
)
def test_two_levels_anywhere(code, shape, polarity, rng):
    soft = rng.normal(
        idspolar.Channel(0.005, 0.005).transmit(frames_for(code, numbered(6)).ravel(), rng), 0.45
    )
    assert through_packet_rx(code, shape(polarity * soft))[0] == numbered(6)


def test_each_burst_may_have_an_offset_of_its_own(code, rng):
    stream = [
        np.r_[rng.normal(0, 3, 700), rng.normal(frame + rng.uniform(-3, 3), 0.3)]
        for frame in frames_for(code, numbered(20))
    ]
    assert through_packet_rx(code, np.concatenate(stream))[0] == numbered(20)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_sync_word_lost_long_before_the_next_frame(code, threads, rng):
    frames = frames_for(code, numbered(3))
    frames[1, :64] = rng.normal(size=64)
    stream = np.r_[frames[:2].ravel(), rng.normal(size=100_000), frames[2]]
    assert through_packet_rx(code, stream, threads=threads)[0] == numbered(3)


@pytest.mark.parametrize("gap", [0, 30, 150, 400, 1000, 1088, 3000])
def test_the_last_burst_comes_out_of_a_stream_that_stalls(code, gap, rng):
    frames = frames_for(code, numbered(3))
    source = Feeder(np.float32)
    source.feed(np.r_[frames[:2].ravel(), rng.normal(size=gap), frames[2]])
    graph, receiver = gr.top_block(), idspolar.packet_rx(code)
    graph.connect(source, receiver)
    graph.start()
    wait_until(lambda: receiver.packets_delivered() == 3)
    graph.stop()
    graph.wait()
    assert receiver.frames_failed() == 0


def test_pdus_say_where_and_when(code, rng):
    frames = frames_for(code, [b"before any time", bytes(100), b"last"])
    stream = np.r_[np.zeros(500), frames[:3].ravel(), np.zeros(70_000), frames[3]]
    times = [
        make_tag(place, "rx_time", (seconds, 0.5))
        for place, seconds in ((1000, 7), (2000, 8), (5000, 9))
    ]
    graph, receiver, log = gr.top_block(), idspolar.packet_rx(code), blocks.message_debug()
    graph.connect(vector_source(stream, times), receiver)
    graph.msg_connect(receiver, "pdus", log, "store")
    graph.run()
    metadata = [pmt.to_python(pmt.car(log.get_message(i))) for i in range(3)]
    keys = ("place", "packet_offset", "rx_time", "rx_time_place")
    assert [[fields.get(key) for key in keys] for fields in metadata] == [
        [564, 0, None, None],
        [564 + 1088, 15, (7, 0.5), 1000],
        [70_564 + 3 * 1088, 115, (9, 0.5), 5000],
    ]


def advice(code, symbols):
    reports = through_packet_rx(code, symbols)[2]
    return " ".join(r["message"] for r in reports if r["status"] in ("no_sync", "none_decodes"))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda sent, rng: rng.normal(size=sent.size), "looks like noise"),
        (lambda sent, rng: np.zeros(sent.size), "stays at 0"),
        (lambda sent, rng: sent * np.nan, "NaN"),
        (lambda sent, rng: np.repeat(sent, 4), "one value for each symbol"),
        (lambda sent, rng: np.cumprod(sent), "differential"),
        (lambda sent, rng: idspolar.Channel(p_sub=0.06).transmit(sent, rng), "Improve the signal"),
    ],
)
def test_advice_names_the_cause_and_does_not_blame_the_code(spoil, cause, rng):
    code = idspolar.load("medium-light")
    said = advice(code, spoil(frames_for(code, numbered(6)).ravel(), rng))
    assert (cause in said, "fingerprint" in said) == (True, False), said


def test_advice_tells_another_code_from_a_signal_that_got_worse(code):
    other = frames_for(idspolar.load("short-light"), numbered(5))
    assert "channel is not the cause" in advice(code, other)
    assert "about 1024 symbols long" in advice(idspolar.load("medium-light"), other)
    fading = frames_for(code, numbered(5))
    fading[1:, 200:] = 0
    assert "earlier frames did" in advice(code, fading)
