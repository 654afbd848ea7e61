"""stop() is the usual end of a live flowgraph, and lock() must look like no end at all."""

import signal
import subprocess
import sys

import numpy as np
import pmt
import pytest
import zmq
from gnuradio import blocks, gr, idspolar

from harness.flowgraphs import (
    Feeder,
    make_tag,
    run_chain,
    tagged_source,
)
from harness.machine import ROOT
from idspolar import Modem, RadioPath
from idspolar._cli.grc import compile_flowgraph
from link_support import frames_for, numbered, receive_file, wait_until

CODE = idspolar.load("radio-beacon")
PACKETS = numbered(21)[1:]
WHOLE = b"".join(PACKETS)


def on_the_air(kind, repair=0.1):
    """A row for each frame, the repair frames last."""
    sink = blocks.vector_sink_c() if kind == "modem_rx" else blocks.vector_sink_b()
    sender = idspolar.modem_tx if kind == "modem_rx" else idspolar.packet_tx
    run_chain(tagged_source(PACKETS), sender(CODE, repair=repair), sink)
    if kind == "packet_rx":
        return 2 * np.array(sink.data(), "f4").reshape(-1, 576) - 1
    samples = RadioPath("calm", 12).transmit(np.pad(sink.data(), (0, 9)), 1)
    size = 4 * (576 + 278)
    return [*samples[: 20 * size].reshape(20, size), samples[20 * size :]]


def without_the_third(rows):
    return np.concatenate([0 * row if index == 2 else row for index, row in enumerate(rows)])


each_receiver = pytest.mark.parametrize("kind", ["packet_rx", "modem_rx"])
HOLED = WHOLE[:10] + bytes(5) + WHOLE[15:]


@each_receiver
@pytest.mark.parametrize("threads", [1, 2])
def test_packets_that_wait_for_repair_are_written_at_a_stop(kind, threads, tmp_path):
    values = without_the_third(on_the_air(kind)[:20])
    receiver = getattr(idspolar, kind)(CODE, threads=threads)
    sink = receive_file(values, receiver, tmp_path / "out", stops_at=[len(values)])
    assert (tmp_path / "out").read_bytes() == HOLED
    assert (receiver.packets_delivered(), receiver.packets_lost(), sink.is_whole()) == (
        19,
        1,
        False,
    )


@each_receiver
def test_lock_costs_nothing_inside_a_frame_or_while_packets_wait(kind, tmp_path):
    values = without_the_third(on_the_air(kind))
    receiver, cuts = getattr(idspolar, kind)(CODE), np.linspace(0.07, 0.83, 6) * len(values)
    sink = receive_file(values, receiver, tmp_path / "out", [*cuts.astype(int), len(values)])
    assert ((tmp_path / "out").read_bytes(), sink.is_whole()) == (WHOLE, True)
    counts = receiver.packets_delivered(), receiver.packets_lost(), receiver.losses_uncertain()
    assert (counts, receiver.frames_rebuilt()) == ((20, 0, 0), 1)


@each_receiver
@pytest.mark.parametrize("is_stopped", [False, True])
def test_a_last_frame_that_is_cut_is_a_loss_that_cannot_be_counted(kind, is_stopped, tmp_path):
    modem = Modem(CODE)
    if kind == "modem_rx":
        values = np.concatenate([*map(modem.modulate, PACKETS[:3])])[:-1500]
    else:
        values = frames_for(CODE, PACKETS[:3]).astype("f4").ravel()[:-300]
    receiver = getattr(idspolar, kind)(CODE)
    sink = receive_file(values, receiver, tmp_path / "out", [len(values)] * is_stopped)
    assert (receiver.packets_delivered(), receiver.losses_uncertain()) == (2, 1)
    assert not sink.is_whole()


def test_an_uncertain_loss_alone_spoils_the_file(tmp_path, capsys):
    frames = frames_for(CODE, PACKETS)[10:]
    receiver = idspolar.packet_rx(CODE)
    assert not receive_file(frames.astype("f4").ravel(), receiver, tmp_path / "out").is_whole()
    assert (receiver.packets_lost(), "first frame heard" in capsys.readouterr().err) == (0, True)


@each_receiver
def test_the_wait_for_repair_ends_when_the_stream_stalls(kind):
    values, receiver = without_the_third(on_the_air(kind)[:20]), getattr(idspolar, kind)(CODE)
    graph, feeder = gr.top_block(), Feeder(values.dtype.type)
    graph.connect(feeder, receiver)
    graph.start()
    feeder.feed(values)
    try:
        wait_until(lambda: receiver.packets_delivered() == 19)
    finally:
        graph.stop()
        graph.wait()


@each_receiver
@pytest.mark.parametrize(
    ("silent_frames", "expected"), [(20, WHOLE), (40, HOLED)], ids=["fade", "gone"]
)
def test_the_wait_for_repair_outlasts_a_fade_but_not_the_signal(
    kind, silent_frames, expected, tmp_path
):
    rows = on_the_air(kind)
    silence = silent_frames * 576 * (4 if kind == "modem_rx" else 1)
    values = np.concatenate([np.pad(without_the_third(rows[:9]), (0, silence)), *rows[9:]])
    receive_file(values, getattr(idspolar, kind)(CODE), tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == expected


def test_packets_that_cannot_pass_another_block_are_not_called_whole(tmp_path, capsys):
    values, graph = without_the_third(on_the_air("packet_rx")[:20]), gr.top_block()
    feeder, receiver = Feeder(np.float32), idspolar.packet_rx(CODE)
    sink = idspolar.packet_file_sink(tmp_path / "out")
    graph.connect(feeder, receiver, blocks.copy(1), sink)
    graph.start()
    feeder.feed(values)
    wait_until(lambda: receiver.frames_ok() > 17 and sink.nitems_read(0) >= 10)
    graph.stop()
    graph.wait()
    assert not sink.is_whole()


@pytest.mark.parametrize("threads", [1, 2])
def test_a_stopped_decoder_gives_the_frames_that_it_has(threads, tmp_path):
    graph, sink = gr.top_block(), idspolar.packet_file_sink(tmp_path / "out")
    source = blocks.vector_source_b([7] * 5, True, 1, [make_tag(0, "packet_len", 5)])
    decoder = idspolar.decoder_bb(CODE, threads=threads)
    graph.connect(source, idspolar.encoder_bb(CODE), decoder, sink)
    graph.start()
    wait_until(lambda: decoder.frames_ok() > 3000)
    graph.stop()
    graph.wait()
    assert (tmp_path / "out").read_bytes() == b"\7" * 5 * decoder.frames_ok()


def test_the_sink_knows_that_a_decoders_last_frames_failed(tmp_path):
    frames = [CODE.encode(packet) for packet in PACKETS[:3]]
    graph, decoder = gr.top_block(), idspolar.decoder_bb(CODE)
    sink = idspolar.packet_file_sink(tmp_path / "out")
    graph.connect(tagged_source([*frames[:2], 0 * frames[2]]), decoder, sink)
    graph.msg_connect(decoder, "report", sink, "report")
    graph.run()
    assert not sink.is_whole()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_example_ends_with_its_file_and_its_verdict(number, tmp_path):
    script = compile_flowgraph(ROOT / "examples" / "zeromq_rx.grc", tmp_path)
    with zmq.Context() as context, context.socket(zmq.PUSH) as socket:
        port = socket.bind_to_random_port("tcp://127.0.0.1")
        words = [f"--address=tcp://127.0.0.1:{port}", "--code-name=radio-beacon"]
        with subprocess.Popen(
            [sys.executable, script, *words], cwd=tmp_path, stdout=subprocess.PIPE, text=True
        ) as process:
            rows = on_the_air("modem_rx")[:5]
            rows[4][1000:-700] = 0  # its warning shows that the fourth packet is waiting
            socket.send(np.pad(without_the_third(rows), (0, 30_000)).tobytes())
            assert any("not decoded" in line for line in process.stdout)
            process.send_signal(number)
            assert "3 packets delivered and 1 lost" in process.communicate()[0]
    assert (process.returncode, (tmp_path / "received.bin").read_bytes()) == (1, HOLED[:20])


@pytest.mark.parametrize(
    "sender",
    [
        lambda: [idspolar.modem_tx(CODE, "gfsk", 2.5, repair=0.1, pad_to=100)],
        lambda: [idspolar.packet_tx(CODE, repair=0.1), idspolar.bpsk_tx()],
    ],
)
def test_a_burst_is_marked_at_its_first_and_last_samples(sender):
    marks = [make_tag(at, key, True) for at, key in ((0, "tx_sob"), (99, "tx_eob"))]
    run_chain(tagged_source([bytes(100)], marks), *sender(), sink := blocks.vector_sink_c())
    tags = {
        key: [(tag.offset, tag.value) for tag in sink.tags() if str(tag.key) == key]
        for key in ("packet_len", "tx_sob", "tx_eob")
    }
    bursts = [(at, at + pmt.to_long(length) - 1) for at, length in tags["packet_len"]]
    assert [(a, b) for (a, _), (b, _) in zip(tags["tx_sob"], tags["tx_eob"], strict=True)] == bursts
    assert (len(bursts), bursts[-1][1]) == (2, len(sink.data()) - 1)
