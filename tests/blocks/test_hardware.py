"""The hardware examples, unchanged, on simulated radios and a private sound server."""

import pytest
import yaml

from harness.hardware.bench import Bench
from harness.hardware.transfers import transfer
from harness.machine import ROOT
from idspolar._cli.grc import compile_flowgraph


def example(name, folder):
    """`hackrf` is soapy_rx with that source enabled, as its note says."""
    if name != "hackrf":
        return compile_flowgraph(ROOT / "examples" / f"{name}.grc", folder)
    graph = yaml.safe_load((ROOT / "examples" / "soapy_rx.grc").read_text())
    for block in graph["blocks"]:
        if block["id"].startswith("soapy"):
            block["states"]["state"] = "enabled" if block["name"] == name else "disabled"
    (folder / "soapy_rx.grc").write_text(yaml.safe_dump(graph))
    return compile_flowgraph(folder / "soapy_rx.grc", folder)


@pytest.mark.parametrize(
    ("sender", "receiver"),
    [
        ("usrp_tx", "usrp_rx"),
        (None, "usrp_loopback"),
        ("pluto_tx", "pluto_rx"),
        ("pluto_tx", "soapy_rx"),
        ("pluto_tx", "hackrf"),
    ],
)
def test_a_file_crosses_between_radios(sender, receiver, tmp_path, rng):
    (tmp_path / "sent").write_bytes(data := rng.bytes(9000))
    ends = sender and [example(sender, tmp_path)], [example(receiver, tmp_path)]
    with Bench(tmp_path) as bench:
        assert transfer(bench, *ends, tmp_path / "sent") == (data, 0)


def test_a_file_crosses_as_sound(tmp_path, rng):
    (tmp_path / "sent").write_bytes(data := rng.bytes(100))
    ends = [example("sound_tx", tmp_path)], [example("sound_rx", tmp_path)]
    with Bench(tmp_path) as bench, bench.sound_card() as is_recording:
        assert transfer(bench, *ends, tmp_path / "sent", is_recording) == (data, 0)


def test_a_receiver_that_heard_nothing_fails_at_ctrl_c(tmp_path):
    with Bench(tmp_path) as bench:
        assert bench.interrupt(bench.start(example("soapy_rx", tmp_path))) == 1


def run_program(bench, folder, program):
    start = "import time\nfrom gnuradio import blocks, gr, idspolar, iio, soapy, uhd\n"
    (folder / "program.py").write_text(start + program)
    assert bench.run(folder / "program.py") == 0


def test_the_radios_count_a_late_program_and_refuse_bad_settings(tmp_path):
    with Bench(tmp_path, patient=False) as bench:
        program = """
import pytest
sink, source = (
    make("", uhd.stream_args("fc32", "", [0])) for make in (uhd.usrp_sink, uhd.usrp_source)
)
for radio in sink, source:
    radio.set_samp_rate(2e6)
graph = gr.top_block()
graph.connect(blocks.null_source(8), blocks.head(8, 40_000), blocks.throttle(8, 1e5), sink)
graph.connect(source, blocks.throttle(8, 1e5), blocks.head(8, 40_000), blocks.null_sink(8))
graph.run()

stick = soapy.source("driver=rtlsdr", "fc32", 1, "", "", [""], [""])
pluto = iio.fmcomms2_sink_fc32("", [True, True], 32768, False)
for mistake in (
    lambda: stick.set_sample_rate(0, 5e5),
    lambda: stick.set_dc_offset_mode(0, True),
    lambda: stick.set_frequency(0, 2.4e9),
    lambda: sink.set_antenna("RX2"),
    lambda: sink.set_normalized_gain(30),
    lambda: pluto.set_len_tag_key("packet_len"),
    lambda: pluto.set_attenuation(0, -10),
    lambda: soapy.sink("driver=plutosdr", "fc32", 1, "", "", [""], [""]),
):
    pytest.raises((ValueError, RuntimeError), mistake)
"""
        run_program(bench, tmp_path, program)
        assert min(bench.count("underflow"), bench.count("overflow")) > 0


def test_by_default_a_stream_ends_with_the_zeros_that_its_radio_needs(tmp_path):
    with Bench(tmp_path) as bench:
        program = """
from gnuradio.filter import interp_fir_filter_ccf
from harness.flowgraphs import tagged_source
radio = soapy.sink("driver=hackrf", "fc32", 1, "", "", [""], [""])
radio.set_sample_rate(0, 8e6)
graph, sender, sink = gr.top_block(), idspolar.modem_tx(), blocks.null_sink(8)
graph.connect(tagged_source([b"a"]), sender, interp_fir_filter_ccf(4, [1] * 4), radio)
graph.connect(sender, sink)
graph.run()
zeros = sink.nitems_read(0) - len(idspolar.Modem().modulate(b"a"))
assert 15 * 131072 <= 4 * zeros - 131072 < 17 * 131072, zeros
"""
        run_program(bench, tmp_path, program)
