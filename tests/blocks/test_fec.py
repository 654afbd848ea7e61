import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, fec, gr, idspolar

from harness.flowgraphs import run_chain, tagged_packets, tagged_source
from link_support import wait_until

CODE = idspolar.load("medium-moderate")
KEY, BITS = "packet_len", 8 * CODE.payload_bytes


def bits_of(packet):
    return np.unpackbits(np.frombuffer(packet, np.uint8))


def through(*chain):
    run_chain(*chain, sink := blocks.vector_sink_b())
    return [np.frombuffer(each, np.uint8) for each in tagged_packets(sink)]


def through_async(block, vectors):
    graph, log = gr.top_block(), blocks.message_debug()
    graph.msg_connect(block, "out", log, "store")
    graph.start()
    for vector in vectors:
        make = pmt.init_f32vector if vector.dtype.kind == "f" else pmt.init_u8vector
        block._post(pmt.intern("in"), pmt.cons(pmt.make_dict(), make(len(vector), vector.tolist())))
    wait_until(lambda: log.num_messages() == len(vectors))
    graph.stop()
    graph.wait()
    return [pmt.to_python(log.get_message(i)) for i in range(len(vectors))]


def tagged_encoder():
    return fec.tagged_encoder(idspolar.fec_encoder(CODE), 1, 1, KEY)


def tagged_decode(definition, frames):
    decoder = fec.tagged_decoder(definition, frames[0].itemsize, 1, KEY)
    return [np.packbits(bits).tobytes() for bits in through(tagged_source(frames), decoder)]


def async_decode(definition, frames):
    pdus = through_async(fec.async_decoder(definition), [each.astype("f4") for each in frames])
    packets = [np.packbits(bits[: 8 * int(meta["iterations"])]).tobytes() for meta, bits in pdus]
    return [packet for packet in packets if packet]


def async_encode(packets):
    block = fec.async_encoder(idspolar.fec_encoder(CODE))
    return [frame for _, frame in through_async(block, [*map(bits_of, packets)])]


@pytest.mark.parametrize("is_soft", [False, True], ids=["hard", "soft"])
@pytest.mark.parametrize("is_async", [False, True], ids=["tagged", "async"])
def test_1000_frames_lose_no_more_than_through_decoder_bb(is_async, is_soft, rng):
    packets = [rng.bytes(CODE.payload_bytes - i % 2 * rng.integers(100)) for i in range(1000)]
    source = tagged_source([*map(bits_of, packets)])
    frames = async_encode(packets) if is_async else through(source, tagged_encoder())
    assert all(np.array_equal(f, CODE.encode(p)) for f, p in zip(frames, packets, strict=True))
    # With soft values, noise makes the 1% of flips.
    channel = idspolar.ids_channel_bb(0.01, 0.01, 0 if is_soft else 0.01)
    heard = hard = through(tagged_source(frames), channel)
    if is_soft:
        heard = [(2.0 * bits - 1 + rng.normal(0, 0.43, len(bits))).astype("f4") for bits in hard]
        hard = [(values > 0).astype(np.uint8) for values in heard]
    reference = through(tagged_source(hard), idspolar.decoder_bb(CODE))
    definition = idspolar.fec_decoder(CODE)
    decoded = (async_decode if is_async else tagged_decode)(definition, heard)
    print(f"lost {1000 - len(decoded)}; decoder_bb lost {1000 - len(reference)}")
    delivered = set(decoded)
    assert decoded == [packet for packet in packets if packet in delivered]
    assert definition.frames_ok() == len(decoded) >= len(reference) > 990


@pytest.mark.parametrize("decode", [tagged_decode, async_decode])
def test_a_failed_frame_shows_and_the_next_one_decodes(decode, rng):
    good = CODE.encode(b"good")
    lengths = 1, 100, len(good), 2 * len(good) + 1
    frames = [each for n in lengths for each in (rng.integers(0, 2, n, np.uint8), good[3:])]
    frames += [np.zeros(0, np.uint8), np.full(len(good), np.nan)] * (decode is async_decode)
    definition = idspolar.fec_decoder(CODE)
    assert decode(definition, frames) == [b"good"] * 4
    assert definition.frames_failed() == len(frames) - 4


def test_a_packet_that_does_not_fit_is_dropped_and_counted():
    definition = idspolar.fec_encoder(CODE)
    source = tagged_source([np.ones(n, np.uint8) for n in (BITS + 1, 9)])
    (frame,) = through(source, fec.tagged_encoder(definition, 1, 1, KEY))
    assert np.array_equal(frame, CODE.encode(b"\xff\x80"))
    assert (definition.packets_sent(), definition.packets_rejected()) == (1, 1)


def test_the_other_encoder_blocks_work_too(rng):
    packet = rng.bytes(CODE.payload_bytes)
    source, sink = tagged_source([bits_of(packet)]), blocks.vector_sink_b()
    run_chain(source, fec.encoder(idspolar.fec_encoder(CODE), 1, 1), sink)
    assert np.array_equal(sink.data(), CODE.encode(packet))
    packed = fec.async_encoder(idspolar.fec_encoder(CODE), True, False, False, 4)
    ((_, frame),) = through_async(packed, [np.frombuffer(b"four", np.uint8)])
    assert np.array_equal(np.unpackbits(frame), CODE.encode(b"four"))


def test_the_extended_tagged_blocks_carry_the_papers_code():
    code = idspolar.load("guarded-moderate")
    (bits,) = through(
        tagged_source([bits_of(b"guarded")]),
        fec.extended_tagged_encoder(idspolar.fec_encoder(code), "11", KEY),
        idspolar.ids_channel_bb(0.01, 0.01, 0.01),
        blocks.char_to_float(),
        fec.extended_tagged_decoder(idspolar.fec_decoder(code), lentagname=KEY),
    )
    assert np.packbits(bits).tobytes() == b"guarded"


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda definition: fec.decoder(definition, 4, 1), "use the FEC Tagged Decoder"),
        (lambda definition: fec.extended_decoder(definition, None), "block of fixed rate"),
        (lambda definition: fec.extended_tagged_decoder(definition), "a length tag name"),
        (lambda definition: fec.tagged_decoder(definition, 4, 1, KEY, 512), "the MTU is 512"),
        (lambda _: idspolar.fec_decoder(CODE, 0), "list_size is 0"),
        (lambda _: idspolar.fec_encoder(3), "code is 3"),
    ],
)
def test_a_block_where_it_cannot_work_is_refused(make, words):
    with pytest.raises(ValueError, match=words):
        make(idspolar.fec_decoder(CODE))


def test_a_packed_async_decoder_is_refused_unless_it_marks_a_failed_frame():
    program = """
import pmt
from gnuradio import blocks, fec, gr, idspolar
graph, log = gr.top_block(), blocks.message_debug()
definition = idspolar.fec_decoder("short-moderate")
decoder = fec.async_decoder(definition, True)
graph.msg_connect(decoder, "out", log, "store")
decoder._post(pmt.intern("in"), pmt.cons(pmt.make_dict(), pmt.make_f32vector(1024, 1)))
graph.start()
while not decoder.empty_p(pmt.intern("in")): pass
graph.stop()
graph.wait()
assert log.num_messages() <= definition.frames_failed()
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=100)
    assert done.returncode == 0
    if b"set Packed to No" not in done.stdout + done.stderr:  # as in GNU Radio 3.10.12
        block = fec.async_decoder(idspolar.fec_decoder(CODE), True, False)
        pdus = through_async(
            block, [np.ones(CODE.frame_bits, "f4"), CODE.encode(b"ok").astype("f4")]
        )
        assert [(meta["iterations"], data.tobytes()) for meta, data in pdus] == [
            (len(packet), packet.ljust(CODE.payload_bytes, b"\0")) for packet in (b"", b"ok")
        ]
