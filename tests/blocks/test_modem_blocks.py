import gc

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, gr, idspolar
from gnuradio.idspolar._tagged import PacketSource

from harness import bursts
from harness.flowgraphs import (
    Feeder,
    collect,
    make_tag,
    run_chain,
    run_with_reports,
    tagged_packets,
    tagged_source,
    vector_source,
)
from idspolar import Modem, RadioPath
from link_support import numbered, wait_until

CODE = idspolar.load("radio-half")
BURST = 4 * (4096 + 64 + 2 * 128 + 22)


def sent_by(sender, packets, tags=()):
    sink = blocks.vector_sink_c()
    run_chain(tagged_source(packets, tags), sender, sink)
    return np.array(sink.data(), np.complex64), sink.tags()


def test_the_burst_is_that_of_modem_and_of_the_stock_blocks():
    packets, modem = numbered(2), Modem(CODE)
    samples, tags = sent_by(idspolar.modem_tx(CODE), packets)
    stock = collect("c8", tagged_source(packets), idspolar.packet_tx(CODE), idspolar.bpsk_tx())
    np.testing.assert_allclose(samples, stock, atol=1e-3)
    np.testing.assert_allclose(samples, np.concatenate([*map(modem.modulate, packets)]), atol=1e-3)
    assert [(tag.offset, pmt.to_long(tag.value)) for tag in tags] == [(0, BURST), (BURST, BURST)]


@pytest.mark.parametrize(
    "between",
    [
        lambda: [channels.sro_model(1e6, 1, 1e3, 1), channels.cfo_model(1e6, 2, 2e3, 1)],
        lambda: [channels.fading_model(8, 1e-5, True, 10, 1)],
        lambda: [channels.channel_model(0, -0.2, 1.015, [0.6 + 0.8j], 1)],
    ],
    ids=["sro and cfo", "fading", "offsets"],
)
def test_it_hears_bpsk_tx_through_gnu_radios_channels(between):
    packets = numbered(6)
    sender = (
        tagged_source(packets),
        idspolar.packet_tx(CODE),
        idspolar.bpsk_tx(),
        blocks.tag_gate(8),
    )
    noise = idspolar.radio_path(RadioPath("calm", 4))
    sink, _ = run_with_reports(*sender, *between(), noise, idspolar.modem_rx(CODE))
    assert tagged_packets(sink) == packets


def test_losses_and_measurements_are_reported():
    scene = bursts.modem_bursts(Modem(CODE), "calm", 8.44, 4, 0, carrier_offset=0.1)
    scene.parts[1][-15_000:-3000] = 0
    receiver = idspolar.modem_rx(CODE)
    sink, reports = run_with_reports(vector_source(bursts.with_nans(scene.samples, 1e-4)), receiver)
    assert tagged_packets(sink) == [scene.packets[i] for i in (0, 2, 3)]
    assert [pmt.to_long(t.value) for t in sink.tags() if str(t.key) == "packet_offset"] == [
        0,
        500,
        750,
    ]
    counts = receiver.frames_ok(), receiver.frames_failed(), receiver.packets_lost()
    assert (counts, "3 packets delivered and 1 lost" in receiver.summary()) == ((3, 1, 1), True)
    assert {r["status"] for r in reports} == {"ok", "undecodable", "packets_lost", "bad_samples"}
    for report in (r for r in reports if r["ok"]):
        assert report["esn0_db"] == pytest.approx(5, abs=0.5)
        assert report["carrier_offset"] == pytest.approx(0.1, abs=1e-5)
        assert (abs(report["clock_offset"]) < 1e-4, report["slips"]) == (True, 0)


def test_pdus_alone_cross_the_link_with_their_times():
    graph, sender, receiver = gr.top_block(), idspolar.modem_tx(CODE), idspolar.modem_rx(CODE)
    log, sent = blocks.message_debug(), blocks.vector_sink_c()
    strobe = blocks.message_strobe(
        pmt.cons(pmt.to_pmt({"tx_time": 7.25}), pmt.init_u8vector(2, [4, 2])), 30
    )
    graph.connect(sender, receiver)
    graph.connect(sender, sent)
    graph.msg_connect(strobe, "strobe", sender, "pdus")
    graph.msg_connect(receiver, "pdus", log, "store")
    graph.start()
    wait_until(log.num_messages)
    graph.stop()
    graph.wait()
    fields, data = pmt.to_python(log.get_message(0))
    assert (bytes(data), fields["packet_number"], fields["place"]) == (b"\4\2", 0, 790)
    time = next(tag.value for tag in sent.tags() if str(tag.key) == "tx_time")
    assert (pmt.is_uint64(pmt.tuple_ref(time, 0)), pmt.to_python(time)) == (True, (7, 0.25))


@pytest.mark.parametrize(
    ("mode", "echo", "order"), [("bpsk-1/2", None, 2), ("qpsk-1/2", [1, 0, 0, 0, 0, 0, 1j], 4)]
)
def test_each_frames_symbols_come_synchronised_and_at_unit_power(mode, echo, order, rng):
    burst = np.pad(Modem(mode=mode).modulate(rng.bytes(250)), 2000)
    samples = 1e-3 * RadioPath("cheap", 20, echo=echo).transmit(burst, rng)
    graph, receiver, log = gr.top_block(), idspolar.modem_rx(), blocks.message_debug()
    graph.connect(vector_source(samples), receiver)
    graph.msg_connect(receiver, "symbols", log, "store")
    graph.run()
    fields, points = pmt.to_python(log.get_message(0))
    assert (fields, log.num_messages()) == ({"frame": 0, "ok": True}, 1)
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1, abs=1e-3)
    assert np.mean(points**order).real * (1 if order == 2 else -1) > 0.85


def test_a_pdu_has_the_latest_rx_time():
    modem, graph, log = Modem(CODE), gr.top_block(), blocks.message_debug()
    samples = np.concatenate([*map(modem.modulate, numbered(2))])
    tags = [make_tag(0, "rx_time", (1, 0.5)), make_tag(BURST - 9, "rx_time", (2, 0.5))]
    receiver = idspolar.modem_rx(CODE)
    graph.connect(vector_source(samples, tags), receiver)
    graph.msg_connect(receiver, "pdus", log, "store")
    graph.run()
    fields = [pmt.to_python(pmt.car(log.get_message(i))) for i in range(log.num_messages())]
    assert [(f["rx_time"], f["rx_time_place"]) for f in fields] == [
        ((1, 0.5), 0),
        ((2, 0.5), BURST - 9),
    ]


@pytest.mark.parametrize("modulation", ["qpsk", "gfsk"])
def test_each_modulations_burst_is_that_of_modem_and_has_its_length(modulation):
    packets, modem = [b"a", bytes(700)], Modem(CODE, modulation, 2.7)
    samples, tags = sent_by(idspolar.modem_tx(CODE, modulation, 2.7), packets)
    whole = [modem.modulate(packet) for packet in packets]
    np.testing.assert_allclose(samples, np.concatenate(whole), atol=3e-3)
    assert [pmt.to_long(tag.value) for tag in tags] == [len(burst) for burst in whole]


def test_bursts_are_padded_to_whole_buffers():
    samples, tags = sent_by(idspolar.modem_tx(CODE, "bpsk", 2.5, pad_to=4096), [b"a", bytes(300)])
    assert [(t.offset, pmt.to_long(t.value)) for t in tags] == [(0, 12288), (12288, 24576)]
    assert bursts.payloads(Modem(CODE, "bpsk", 2.5), samples) == [b"a", bytes(300)]


def test_a_slow_sink_gets_the_end_of_the_stream(rng):
    packets = [rng.bytes(70_000), b"end"]
    code, sink = idspolar.load("radio-strong"), blocks.vector_sink_b()
    link = idspolar.modem_tx(code, "bpsk", 2), idspolar.modem_rx(code, "bpsk", 2, threads=2)
    run_chain(tagged_source(packets), *link, blocks.throttle(1, 2e5), sink)
    assert tagged_packets(sink) == packets


def test_a_burst_comes_out_when_the_stream_stalls_and_the_path_can_be_changed():
    modem, feeder, graph = Modem(CODE), Feeder(), gr.top_block()
    path, receiver, log = (
        idspolar.radio_path("calm"),
        idspolar.modem_rx(CODE),
        blocks.message_debug(),
    )
    graph.connect(feeder, path, receiver)
    graph.msg_connect(receiver, "pdus", log, "store")
    graph.start()
    for count, carrier in enumerate((0.1, -0.2), 1):
        path.set_carrier_offset(carrier)
        path.set_esn0_db(3 * count)
        feeder.feed(modem.modulate(b"now"))
        wait_until(lambda count=count: log.num_messages() == count)
        fields = pmt.to_python(pmt.car(log.get_message(count - 1)))
        assert fields["carrier_offset"] == pytest.approx(carrier, abs=1e-4)
        assert fields["esn0_db"] == pytest.approx(3 * count, abs=0.5)
    with pytest.raises(ValueError, match="jitter is 3"):
        path.set_jitter(3)
    path.drop_buffer()
    feeder.feed(np.zeros(2000, "c8"))
    wait_until(lambda: path.nitems_written(0) > 2 * BURST + 1000)
    graph.stop()
    graph.wait()
    assert path.buffers_dropped() == 1
    assert path.nitems_read(0) - path.nitems_written(0) == pytest.approx(512, abs=20)


def test_running_leaves_nothing_for_the_garbage_collector():
    graph, source = gr.top_block(), blocks.null_source(8)
    graph.connect(source, blocks.head(8, 1_000_000), idspolar.modem_rx(CODE))
    gc.collect()
    gc.disable()
    try:
        graph.run()
        assert gc.collect() < 200
    finally:
        gc.enable()


def test_the_path_block_is_the_numpy_path(rng):
    samples, path = rng.normal(size=60_000).view(complex), RadioPath("both", 9, drop_rate=1e-3)
    out = collect("c8", vector_source(samples), idspolar.radio_path(path, 5))
    np.testing.assert_allclose(out, path.transmit(samples, 5), atol=0.02)


def test_the_link_goes_on_after_lock_and_counts_what_that_cost():
    graph, sink, receiver = gr.top_block(), blocks.vector_sink_b(), idspolar.modem_rx(CODE)
    source = PacketSource("packets", "packet_len", lambda: bytes(250))
    graph.connect(source, idspolar.modem_tx(CODE), idspolar.radio_path("cheap"), receiver, sink)

    def numbers_at_the_sink():
        return [pmt.to_long(tag.value) for tag in sink.tags() if str(tag.key) == "packet_number"]

    def wait_for_more_at_the_sink():  # which lags the receiver's counters
        goal = 250 * (receiver.packets_delivered() + 12)
        wait_until(lambda: len(sink.data()) > goal)

    graph.start()
    for _ in range(2):
        wait_for_more_at_the_sink()
        graph.lock()
        graph.unlock()
    wait_until(lambda: receiver.packets_lost() and (np.diff(numbers_at_the_sink()) > 1).any())
    wait_for_more_at_the_sink()
    graph.stop()
    graph.wait()
    numbers = numbers_at_the_sink()
    assert receiver.packets_delivered() + receiver.packets_lost() > numbers[-1] >= len(numbers)
