import numpy as np
import pmt
import pytest
from gnuradio import blocks, digital, gr, idspolar, pdu

from harness import radio
from harness.flowgraphs import (
    run_chain,
    run_with_reports,
    tagged_source,
    vector_source,
)
from harness.soak import run_soak
from link_support import frames_for, numbered, post_pdu, through_packet_rx, wait_until
from support import golden


def received(code, pieces, rng, **settings):
    soft = np.concatenate([code.channel.transmit(piece, rng) for piece in pieces])
    return through_packet_rx(code, soft, **settings)


@pytest.fixture(params=["short-moderate", "guarded", "shaped"])
def any_code(request):
    return idspolar.load(request.param) if "-" in request.param else golden(request.param)


@pytest.mark.parametrize(("gain", "threads"), [(1, 1), (-1e-9, 1), (3e7, 3)])
def test_any_length_scale_and_polarity(any_code, gain, threads, rng):
    size = any_code.payload_bytes
    packets = [rng.bytes(n) for n in (1, size - 6, size - 5, 2 * size - 14, 2 * size - 13, 1000, 3)]
    stream = frames_for(any_code, packets).ravel()
    soft = gain * rng.normal(stream, 0.3)
    delivered, receiver, _ = received(any_code, [soft], rng, threads=threads)
    assert delivered == packets
    assert (receiver.frames_failed(), receiver.packets_lost()) == (0, 0)


def test_a_mebibyte_passes_with_little_framing_and_more_is_refused(rng):
    code, packet = idspolar.load("medium-moderate"), rng.bytes(1 << 20)
    sender = idspolar.packet_tx(code)
    sink, reports = run_with_reports(tagged_source([packet + b"!", packet]), sender)
    assert [report["status"] for report in reports] == ["too_long"]
    assert len(sink.data()) < 1.03 * 8 * len(packet) / code.rate
    assert received(code, [2.0 * np.array(sink.data()) - 1], rng, threads=2)[0] == [packet]


def test_joining_mid_stream_and_lone_bursts_in_noise(any_code, rng):
    frames = frames_for(any_code, numbered(40))
    pieces = [frames[19, 300:]]
    for frame in frames[20:]:
        pieces += [rng.normal(size=rng.choice([1, 15, 40, 3000])), frame * rng.choice([-1, 1])]
    delivered, receiver, _ = received(any_code, pieces, rng)
    assert delivered == numbered(40)[20:]
    assert receiver.packets_lost() == 0


@pytest.mark.parametrize("destroyed", [[0], [3], [3, 4], [7]])
def test_destroyed_sync_words_are_inferred(any_code, destroyed, rng):
    frames = frames_for(any_code, numbered(8))
    frames[destroyed, :64] = rng.normal(size=64)
    assert received(any_code, frames, rng)[0] == numbered(8)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_sync_word_inside_data_is_passed_over(threads, rng):
    code = idspolar.load("medium-moderate")
    frames = frames_for(code, numbered(4))
    frames[1, 2000:2064] = 0.01 * frames[0, :64]
    delivered, receiver, _ = received(code, frames, rng, threads=threads)
    assert (delivered, receiver.frames_failed()) == (numbered(4), 0)


@pytest.mark.parametrize("lost", [[0], [1], [2], [3], [5], [2, 3], [3, 4, 5], [1, 4], [8]])
@pytest.mark.parametrize("garbled", [False, True])
def test_a_packet_with_a_lost_piece_is_counted_and_withheld(code, lost, garbled, rng):
    packets = [rng.bytes(5 * code.payload_bytes // 2) for _ in range(3)]
    frames = frames_for(code, packets)
    frames[lost, 500:] *= rng.choice([-1, 1], frames.shape[1] - 500) if garbled else 0
    delivered, receiver, reports = received(code, frames, rng)
    whole = [packet for i, packet in enumerate(packets) if i not in {n // 3 for n in lost}]
    assert delivered == whole
    assert receiver.frames_failed() == len(lost)
    assert sum(r.get("packets", 0) for r in reports) == receiver.packets_lost() == 3 - len(whole)


def test_the_channel_and_the_scale_are_learned(rng):
    code = idspolar.load("medium-moderate")
    stream = idspolar.Channel(0.002, 0.006, 0).transmit(frames_for(code, numbered(40)).ravel(), rng)
    receiver = idspolar.packet_rx(code)
    _, reports = run_with_reports(vector_source(5 * rng.normal(stream, 0.45)), receiver)
    learned = receiver.p_ins(), receiver.p_del(), receiver.p_sub(), receiver.llr_scale()
    assert learned == pytest.approx((0.002, 0.006, 0.0131, 2 / 0.45**2 / 5), rel=0.2)
    assert reports[-1]["p_del"] == receiver.p_del()


@pytest.mark.filterwarnings("ignore:the symbols are floats")
@pytest.mark.parametrize("value", ["noise", 0, 1, np.nan, np.inf])
def test_rubbish_gives_no_packet_and_does_no_harm(code, value, rng):
    rubbish = rng.normal(size=1_000_000) if value == "noise" else np.full(100_000, value, float)
    pieces = [rubbish, *frames_for(code, [b"after"]), rubbish[:5000]]
    assert received(code, pieces, rng)[0] == [b"after"]


def test_the_wrong_code_is_named(code, rng):
    delivered, _, reports = received(
        code, frames_for(idspolar.load("short-light"), numbered(6)), rng
    )
    (advice,) = [report["message"] for report in reports if report["status"] == "none_decodes"]
    assert not delivered
    assert "frames are found but none decodes" in advice


def pdu_link(code):
    graph, sender, receiver = gr.top_block(), idspolar.packet_tx(code), idspolar.packet_rx(code)
    log = blocks.message_debug()
    graph.connect(sender, digital.chunks_to_symbols_bf([-1, 1]), receiver)
    graph.msg_connect(receiver, "pdus", log, "store")

    def arrived():
        return [
            bytes(pmt.u8vector_elements(pmt.cdr(log.get_message(i))))
            for i in range(log.num_messages())
        ]

    return graph, sender, arrived


def test_a_pdu_arrives_though_nothing_follows_it(code, rng):
    graph, sender, arrived = pdu_link(code)
    packets = [b"one", b"", rng.bytes(5000)]
    graph.start()
    sender._post(pmt.intern("pdus"), pmt.intern("not a PDU"))
    for count, packet in enumerate(packets, 1):
        post_pdu(sender, packet)
        wait_until(lambda count=count: len(arrived()) >= count)
        graph.lock()
        graph.unlock()
    graph.stop()
    graph.wait()
    assert (arrived(), sender.packets_rejected()) == (packets, 1)


def test_a_finite_flowgraph_of_pdus_ends_with_all_of_them(code, rng):
    graph, sender, arrived = pdu_link(code)
    packets = [rng.bytes(500) for _ in range(100)]
    to_pdu = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
    graph.connect(tagged_source(packets), to_pdu)
    graph.msg_connect(to_pdu, "pdus", sender, "pdus")
    graph.run()
    assert arrived() == packets


def test_bursts_are_tagged_as_a_uhd_sink_expects(code):
    sink = blocks.vector_sink_c()
    run_chain(tagged_source([b"a", bytes(200)]), idspolar.packet_tx(code), idspolar.bpsk_tx(), sink)
    samples = np.abs(sink.data())
    (first, a), (second, b) = [(tag.offset, pmt.to_long(tag.value)) for tag in sink.tags()]
    assert (first, second, len(samples)) == (0, a, a + b)
    assert samples[a - 10 : a].max() == samples[-10:].max() == 0
    assert samples.max() < 0.9


def test_lone_bursts_through_the_modem(code):
    sent, delivered = radio.lone_bursts(code, 25, 3)
    assert delivered == sent


@pytest.mark.parametrize("name", radio.RECEIVERS)
def test_real_slips(name, rng):
    esn0_db, bandwidth, channel, rate = radio.RECEIVERS[name]
    code = idspolar.design(channel, 4096, rate)
    packets = [rng.bytes(200) for _ in range(150)]
    soft = radio.slipping_receiver(radio.link_bits(code, packets), esn0_db, bandwidth)
    delivered, reports = radio.receive(code, vector_source(soft))
    assert set(delivered) <= set(packets)
    assert len(delivered) >= 148
    assert sum(r["insertions"] != r["deletions"] for r in reports if r["ok"]) > 40


def test_a_short_soak_accounts_for_every_packet(code):
    outcome = run_soak(code, 2000, 100)
    assert outcome.wrong == 0
    assert outcome.sent - outcome.delivered == outcome.lost > 0


def test_a_short_soak_with_repair_accounts_for_every_packet():
    outcome = run_soak(idspolar.load("radio-beacon"), 6000, 100, repair=0.1)
    assert (outcome.wrong, outcome.rebuilt > 0) == (0, True)
    assert outcome.sent - outcome.delivered == outcome.lost
