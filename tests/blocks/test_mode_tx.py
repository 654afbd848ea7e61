import runpy

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import blocks, gr, idspolar

from documented_modes import bodies_of_burst, packets_of
from harness.flowgraphs import Feeder, make_tag, run_chain, tagged_source
from harness.machine import ROOT
from idspolar._cli.grc import compile_flowgraph
from idspolar._waveform.modes import MODES
from link_support import wait_until


def bursts_in(sink):
    samples = np.array(sink.data(), np.complex64)
    spans = [(t.offset, pmt.to_long(t.value)) for t in sink.tags() if str(t.key) == "packet_len"]
    assert [*np.cumsum([0, *(length for _, length in spans)])] == [*dict(spans), len(samples)]
    return [samples[first : first + length] for first, length in spans]


def sent_by(sender, packets, tags=()):
    run_chain(tagged_source(packets, tags), sender, sink := blocks.vector_sink_c())
    return sink


def heard(sink, *modes, lead_in=0):
    pairs = zip(bursts_in(sink), modes, strict=True)
    return [body for burst, mode in pairs for body in bodies_of_burst(burst, mode, lead_in)]


def test_with_no_arguments_it_sends_the_default_mode(rng):
    packets, sender = [b"a", rng.bytes(600)], idspolar.modem_tx()
    bodies = heard(sent_by(sender, packets), "bpsk-1/2", "bpsk-1/2")
    assert [each[1:] for each in packets_of(bodies)] == [(0, 0, b"a"), (1, 1, packets[1])]
    assert sender.packets_sent() == 2


def test_repair_frames_follow_in_the_last_packets_mode():
    sender = idspolar.modem_tx(mode="gfsk-5/6", sender=9, lead_in=50, repair=0.1)
    sink = sent_by(sender, [b"one", b"two"], [make_tag(3, "mode", "qpsk-1/4")])
    bodies = heard(sink, "gfsk-5/6", "qpsk-1/4", "qpsk-1/4", lead_in=50)
    assert (packets_of(bodies), bodies[-1][2]) == ([(9, 0, 0, b"one"), (9, 1, 3, b"two")], 0xC5)


def test_a_usrps_tags_lie_at_the_ends_of_padded_bursts():
    tags = [make_tag(0, "tx_sob", True), make_tag(0, "tx_time", 7.25), make_tag(2, "tx_eob", True)]
    sender = idspolar.modem_tx(samples_per_symbol=2.7, pad_to=1000, repair=0.1)
    sink = sent_by(sender, [b"one"], tags)
    assert [len(burst) for burst in bursts_in(sink)] == [2000, 2000]
    assert {(t.offset, str(t.key), pmt.to_python(t.value)) for t in sink.tags()} == {
        (0, "tx_time", (7, 0.25)),
        *((first, "packet_len", 2000) for first in (0, 2000)),
        *((first, "tx_sob", True) for first in (0, 2000)),
        *((last, "tx_eob", True) for last in (1999, 3999)),
    }


@pytest.mark.parametrize("code", [None, "radio-beacon"])
def test_a_tail_follows_the_repair_frames(code):
    plain, tailed = (
        bursts_in(sent_by(idspolar.modem_tx(code, repair=0.1, tail=tail), [b"a"]))
        for tail in (None, 300_000)
    )
    assert [*map(len, tailed)] == [*map(len, plain), 300_000]
    assert (len(plain), tailed[-1].any()) == (2, False)


@pytest.mark.parametrize("has_stream", [False, True])
def test_zeros_fill_the_time_between_bursts_and_never_a_burst(has_stream, rng):
    graph, sender = gr.top_block(), idspolar.modem_tx(sender=1, fill=True)
    sink, packets = blocks.vector_sink_c(), [rng.bytes(5000), b"b"]
    graph.connect(*[Feeder(np.uint8)] * has_stream, sender, blocks.throttle(8, 2e6), sink)
    graph.start()
    for packet in [*packets, None]:
        goal = sink.nitems_read(0) + 600_000
        wait_until(lambda goal=goal: sink.nitems_read(0) > goal)
        if packet:
            vector = pmt.init_u8vector(len(packet), list(packet))
            sender._framer._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, vector))
    graph.stop()
    graph.wait()
    samples, modem = np.array(sink.data(), np.complex64), idspolar.Modem(sender=1)
    parts = [samples[tag.offset :][: pmt.to_long(tag.value)] for tag in sink.tags()]
    assert sum(map(len, parts)) == len(samples)
    for burst, packet in zip([part for part in parts if part.any()], packets, strict=True):
        np.testing.assert_allclose(burst, modem.modulate(packet), atol=1e-3)


def test_tags_that_are_no_text_do_not_stop_it():
    tags = [make_tag(0, b"\xff", 1), make_tag(0, "tx_time", 0), make_tag(1, "mode", 0)]
    tags[1].value = tags[2].value = pmt.intern(b"\xff")
    sink = sent_by(sender := idspolar.modem_tx(), [b"a", b"b", b"c"], tags)
    assert (sender.packets_sent(), sender.packets_rejected(), len(sink.tags())) == (2, 1, 3)


def test_the_mode_changes_while_it_runs_and_bad_pdus_are_reported():
    graph, sender = gr.top_block(), idspolar.modem_tx(sender=1, repair=0)
    sink, log = blocks.vector_sink_c(), blocks.message_debug()
    graph.connect(sender, sink)
    graph.msg_connect(sender, "report", log, "store")

    def post(packet, **metadata):
        pdu = pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(len(packet), list(packet)))
        sender._framer._post(pmt.intern("pdus"), pdu)

    graph.start()
    post(b"a", mode="qpsk-2/3")
    post(b"")
    wait_until(lambda: sender.packets_sent() == 2)
    sender.set_mode("gfsk-1/2")
    with pytest.raises(ValueError, match="the mode is 'fast'"):
        sender.set_mode("fast")
    post(b"lost", mode="fast")
    post(b"lost", mode=3)
    sender._framer._post(pmt.intern("pdus"), pmt.intern("no PDU"))
    post(b"b")
    wait_until(lambda: sink.nitems_read(0) == 4 * (230 + 422 + 412) and log.num_messages() == 3)
    graph.stop()
    graph.wait()
    bodies = heard(sink, "qpsk-2/3", "bpsk-1/2", "gfsk-1/2")
    assert packets_of(bodies) == [(1, 0, 0, b"a"), (1, 1, 1, b""), (1, 2, 1, b"b")]
    statuses = [pmt.to_python(log.get_message(i))["status"] for i in range(3)]
    assert (statuses, sender.packets_rejected()) == (["bad_mode", "bad_mode", "bad_pdu"], 3)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: idspolar.modem_tx("radio-half", mode="bpsk-1/2"), "mode is 'bpsk-1/2', but"),
        (lambda: idspolar.modem_tx("radio-half", sender=0), "sender is 0, but only the modes"),
        (lambda: idspolar.modem_tx("radio-half", lead_in=9), "lead_in is 9, but only the modes"),
        (lambda: idspolar.modem_tx("radio-half").set_mode("bpsk-1/2"), "this block has a code"),
        (lambda: idspolar.modem_tx(modulation="qpsk"), "'qpsk', but there is no code"),
        (lambda: idspolar.modem_tx("qpsk-1/2"), "give a sender mode='qpsk-1/2'"),
        (lambda: idspolar.modem_tx(tail=-1), "tail is -1"),
        (lambda: idspolar.modem_tx(lead_in=0.5), "lead_in is 0.5"),
    ],
)
def test_bad_arguments_are_named(make, words):
    with pytest.raises(ValueError, match=words):
        make()


def test_grc_offers_every_mode():
    block = yaml.safe_load((ROOT / "grc" / "idspolar_modem_tx.block.yml").read_text())
    assert block["parameters"][0]["options"] == list(MODES)


def test_in_grc_a_variable_sets_the_mode_and_a_code_overrides_it(tmp_path):
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}

    def block(name, kind, **parameters):
        return {"name": name, "id": kind, "parameters": parameters, "states": states}

    options = {"id": "top", "generate_options": "no_gui", "run_options": "run"}
    graph = {
        "options": {"parameters": options, "states": states},
        "blocks": [
            block("chosen", "variable", value="'bpsk-1/2'"),
            block("lead", "variable", value="0"),
            block("code", "idspolar_code", preset="radio-beacon"),
            block("new", "idspolar_modem_tx", mode="chosen", sender="5", lead_in="lead"),
            block("old", "idspolar_modem_tx", mode="chosen", code="code", modulation="qpsk"),
            block("sink", "blocks_null_sink", num_inputs="2"),
        ],
        "connections": [["new", "0", "sink", "0"], ["old", "0", "sink", "1"]],
        "metadata": {"file_format": 1},
    }
    (tmp_path / "top.grc").write_text(yaml.safe_dump(graph))
    top = runpy.run_path(str(compile_flowgraph(tmp_path / "top.grc", tmp_path)))["top"]()
    top.set_chosen("qpsk-1/4")
    top.set_lead(20)
    top.disconnect_all()
    bodies = heard(sent_by(top.new, [b"a"]), "qpsk-1/4", lead_in=20)
    assert packets_of(bodies) == [(5, 0, 0, b"a")]
    expected = idspolar.Modem("radio-beacon", "qpsk").modulate(b"a")
    np.testing.assert_allclose(sent_by(top.old, [b"a"]).data(), expected, atol=1e-3)
