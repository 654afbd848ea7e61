import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, digital, gr, idspolar, pdu
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.flowgraphs import run_chain, tagged_packets, tagged_source
from idspolar import _core
from idspolar._codec.code import native_code
from idspolar._transfer.sending import encode_stream
from link_support import numbered, post_pdu, through_packet_rx, wait_until
from support import run_command

CODE = idspolar.load("short-light")
PERIOD = CODE.frame_bits + 64
ONE_FRAME = CODE.payload_bytes - 13


def frames_with_repair(packets, repair):
    sink = blocks.vector_sink_b()
    run_chain(tagged_source(packets), idspolar.packet_tx(CODE, repair=repair), sink)
    assert b"".join(tagged_packets(sink)) == bytes(sink.data())  # bursts have their true lengths
    return 2.0 * np.reshape(sink.data(), (-1, PERIOD)) - 1


def without(frames, lost, ruined=False):
    frames = frames.copy()
    frames[lost, 64:] = 0
    return frames if ruined else np.delete(frames, lost, 0)


@given(st.data())
def test_any_frames_up_to_the_number_of_repair_frames_may_be_lost(data):
    sizes = data.draw(st.lists(st.integers(1, 3 * ONE_FRAME), min_size=1, max_size=12))
    packets = [bytes([i]) * size for i, size in enumerate(sizes)]
    repair = data.draw(st.sampled_from([0.1, 0.3, 1]))
    frames = frames_with_repair(packets, repair)
    count = sum(1 if size <= ONE_FRAME else -(-(size + 6) // (ONE_FRAME + 2)) for size in sizes)
    assert len(frames) == count + np.ceil(round(repair * count, 6))
    lost = data.draw(
        st.lists(st.integers(0, len(frames) - 1), max_size=len(frames) - count, unique=True)
    )
    delivered, receiver, _ = through_packet_rx(
        CODE, without(frames, lost, data.draw(st.booleans()))
    )
    assert delivered == packets
    assert receiver.frames_rebuilt() == sum(index < count for index in lost)
    assert (receiver.packets_lost(), receiver.losses_uncertain()) == (0, 0)


@pytest.mark.parametrize("size", [ONE_FRAME, 200_000], ids=["short packets", "one long packet"])
def test_scattered_losses_and_an_outage_across_several_blocks(size, rng):
    packets = [rng.bytes(size) for _ in range(200_000 // size)]
    frames = frames_with_repair(packets, 0.1)
    lost = [*np.flatnonzero(rng.random(len(frames)) < 0.03), *range(1500, 1530)]
    delivered, receiver, _ = through_packet_rx(CODE, without(frames, lost), threads=2)
    assert (delivered == packets, receiver.packets_lost()) == (True, 0)


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.booleans())
def test_past_repair_the_rest_comes_in_order_and_losses_are_counted(seed, ruined):
    frames = frames_with_repair(numbered(40), 0.1)
    lost = np.random.default_rng(seed).choice(np.arange(1, 39), 5, replace=False)
    delivered, receiver, _ = through_packet_rx(CODE, without(frames, lost, ruined))
    assert delivered == [packet for i, packet in enumerate(numbered(40)) if i not in lost]
    assert (receiver.packets_lost(), receiver.frames_rebuilt()) == (5, 0)


def test_frames_of_two_runs_never_rebuild_a_wrong_packet():
    first = frames_with_repair([bytes([i]) * 9 for i in range(20)], 0.2)
    second = frames_with_repair([bytes([100 + i]) * 9 for i in range(20)], 0.2)
    delivered, receiver, _ = through_packet_rx(CODE, np.vstack([first[:10], second[12:]]))
    assert [packet[0] for packet in delivered] == [*range(10), *range(112, 120)]
    assert receiver.frames_rebuilt() == 0


def test_repair_frames_are_found_without_their_sync_words(rng):
    frames = frames_with_repair(numbered(10), 0.1)
    frames[-1, :64] = rng.normal(size=64)
    assert through_packet_rx(CODE, without(frames, [4]))[0] == numbered(10)


def test_the_plain_decoder_refuses_such_frames_as_older_receivers_do():
    frames = frames_with_repair(numbered(3), 1)
    assert not any(idspolar.Decoder(CODE).decode_batch(frames[:, 64:]))


class DropsFrames(gr.basic_block):
    def __init__(self, lost):
        super().__init__("drops", [np.float32], [np.float32])
        self.lost = lost

    def forecast(self, _room, _inputs):
        return [1]

    def general_work(self, inputs, outputs):
        frame, done = divmod(self.nitems_read(0), PERIOD)
        count = min(len(inputs[0]), len(outputs[0]), PERIOD - done)
        outputs[0][:count] = inputs[0][:count]
        self.consume(0, count)
        return 0 if frame in self.lost else count


class Trickle(gr.sync_block):
    """A stream that never ends, and brings a packet when it is given one."""

    def __init__(self):
        super().__init__("trickle", None, [np.uint8])
        self.waiting = []

    def work(self, _inputs, outputs):
        if not self.waiting:
            time.sleep(0.002)
            return 0
        packet = self.waiting.pop(0)
        self.add_item_tag(
            0, self.nitems_written(0), pmt.intern("packet_len"), pmt.from_long(len(packet))
        )
        outputs[0][: len(packet)] = list(packet)
        return len(packet)


@pytest.mark.parametrize("as_pdus", [False, True])
def test_a_quiet_link_closes_its_block(as_pdus):
    graph, source, dropper = gr.top_block(), Trickle(), DropsFrames({0})
    sender, receiver = idspolar.packet_tx(CODE, repair=0.1), idspolar.packet_rx(CODE)
    graph.connect(
        *([] if as_pdus else [source]),
        sender,
        digital.chunks_to_symbols_bf([-1, 1]),
        dropper,
        receiver,
    )
    graph.start()
    source.waiting.append(b"alone")
    if as_pdus:
        post_pdu(sender, b"alone")
    wait_until(receiver.packets_delivered)
    graph.stop()
    graph.wait()
    assert receiver.frames_rebuilt() == 1


def test_a_finite_flowgraph_of_pdus_ends_with_its_repair_frames():
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    to_pdu = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
    sender = idspolar.packet_tx(CODE, repair=0.1)
    graph.connect(tagged_source(numbered(20)), to_pdu)
    graph.msg_connect(to_pdu, "pdus", sender, "pdus")
    graph.connect(sender, sink)
    graph.run()
    frames = 2.0 * np.reshape(sink.data(), (-1, PERIOD)) - 1
    assert through_packet_rx(CODE, without(frames, [19]))[0] == numbered(20)


def test_only_packets_behind_a_loss_wait_and_not_for_ever():
    frames = without(frames_with_repair(numbered(10), 0.1)[:10], [6])
    receiver = _core.Receiver(native_code(CODE), 32, 1)

    def handed_on(symbols):
        events = receiver.push(symbols.ravel().astype(np.float32)) + receiver.flush()
        return [event.data for event in events if isinstance(event, _core.DataEvent)]

    assert [handed_on(frame) for frame in frames] == [[p] for p in numbered(6)] + [[]] * 3
    assert handed_on(np.zeros(700 * PERIOD)) == numbered(10)[7:]


def test_packets_behind_a_loss_come_out_of_a_stream_that_stalls():
    graph, source, dropper = gr.top_block(), Trickle(), DropsFrames({1, 3, 4, 5})
    source.waiting = numbered(3)
    sender, receiver = idspolar.packet_tx(CODE, repair=0.1), idspolar.packet_rx(CODE)
    graph.connect(source, sender, digital.chunks_to_symbols_bf([-1, 1]), dropper, receiver)
    graph.start()
    wait_until(lambda: receiver.packets_delivered() == 2)
    graph.stop()
    graph.wait()
    assert receiver.packets_lost() == 1


@pytest.mark.parametrize("repair", [-0.1, 1.5, float("nan"), "much"])
def test_a_bad_ratio_is_named(repair):
    with pytest.raises(ValueError, match="repair is"):
        idspolar.packet_tx(CODE, repair=repair)


def test_the_command_repairs_and_past_that_names_the_missing_bytes(rng):
    data = rng.bytes(50 * ONE_FRAME)
    bits = run_command("encode", "-c", "short-light", "--repair", 0.1, data=data)[0]
    frames = np.frombuffer(bits, np.uint8).reshape(-1, PERIOD)
    output, said = run_command("decode", data=without(frames, [0, 7, 8, 50, 52], True).tobytes())
    assert (output, "5 failed, 4 rebuilt" in said) == (data, True)
    output, said = run_command("decode", data=without(frames, range(10, 17)).tobytes(), status=1)
    assert f"bytes {10 * ONE_FRAME} to {17 * ONE_FRAME - 1}" in said
    assert output == data[: 10 * ONE_FRAME] + bytes(7 * ONE_FRAME) + data[17 * ONE_FRAME :]


def test_a_ruined_file_between_two_with_repair_is_noticed():
    frames = np.concatenate(list(encode_stream(CODE, [bytes(500)], 0.2))).reshape(-1, PERIOD)
    ruined = without(frames, slice(None), True)
    run_command("decode", data=np.vstack([frames, ruined, frames]).tobytes(), status=1)
    one_repair_frame_lost = np.vstack([frames[:-1], ruined[-1:], frames])
    assert run_command("decode", data=one_repair_frame_lost.tobytes())[0] == bytes(1000)
