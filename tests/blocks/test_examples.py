import runpy
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import yaml

import idspolar
from harness import radio
from harness.flowgraphs import collect, tagged_source, vector_source
from harness.machine import ROOT
from idspolar._cli.grc import compile_flowgraph
from support import GOLDEN, run_in_process

EXAMPLES = ROOT / "examples"


def load(name):
    return yaml.safe_load((EXAMPLES / f"{name}.grc").read_text())


@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.grc")))
def test_an_example_reads_left_to_right_and_has_a_note_and_a_summary(name):
    graph = load(name)
    lefts = {block["name"]: block["states"]["coordinate"][0] for block in graph["blocks"]}
    turned = {block["name"] for block in graph["blocks"] if block["states"]["rotation"]}
    links = [(source, sink) for source, _, sink, _ in graph["connections"]]
    assert all(lefts[a] < lefts[b] for a, b in links if not {a, b} & turned)
    assert {"note", "snippet"} <= {block["id"] for block in graph["blocks"]}


def test_a_recording_is_played(tmp_path):
    play = [sys.executable, compile_flowgraph(EXAMPLES / "play_recording.grc", tmp_path)]
    done = subprocess.run(play, cwd=tmp_path, check=True, capture_output=True, text=True)
    assert "1 packets delivered and 0 lost" in done.stdout
    assert (tmp_path / "received.bin").read_bytes().startswith(b"Hello from gr-idspolar")

    run_in_process("encode", "--mode", "qpsk-2/3", EXAMPLES / "loopback.grc", tmp_path / "own.cf32")
    subprocess.run([*play, "--input-file=own.cf32"], cwd=tmp_path, check=True)
    assert (tmp_path / "received.bin").read_bytes() == (EXAMPLES / "loopback.grc").read_bytes()


@pytest.mark.parametrize("folder", [EXAMPLES, GOLDEN / "examples-1.0.0"], ids=["today", "1.0.0"])
@pytest.mark.parametrize("name", ["loopback", "radio_simulated"])
def test_loopbacks_return_the_file(name, folder, tmp_path, rng):
    sent, received = tmp_path / "sent", tmp_path / "received"
    sent.write_bytes(rng.bytes(9001))
    script = compile_flowgraph(folder / f"{name}.grc", tmp_path)
    subprocess.run(
        [sys.executable, script, f"--input-file={sent}", f"--output-file={received}"], check=True
    )
    assert received.read_bytes() == sent.read_bytes()


def test_the_code_swaps_into_the_fec_blocks(tmp_path, rng):
    (tmp_path / "sent").write_bytes(data := rng.bytes(9001))
    script = compile_flowgraph(EXAMPLES / "fec_swap.grc", tmp_path)
    subprocess.run([sys.executable, script, "--input-file=sent"], cwd=tmp_path, check=True)
    assert (tmp_path / "received.bin").read_bytes() == data


def without_its_window(name, folder, graph=None):
    """Qt would need a process of its own."""
    graph = graph or load(name)
    graph["options"]["parameters"]["generate_options"] = "no_gui"
    shown = {"narrow", "spectrum", "constellation", "counts", "counts_label", "opening"}
    graph["blocks"] = [block for block in graph["blocks"] if block["name"] not in shown]
    graph["connections"] = [each for each in graph["connections"] if each[2] not in shown]
    (folder / f"{name}.grc").write_text(yaml.safe_dump(graph))
    return folder / f"{name}.grc"


def built(flowgraph, folder):
    return runpy.run_path(str(compile_flowgraph(flowgraph, folder)))[flowgraph.stem]


def assert_it_sends_and_hears(top, modem):
    """Its two modem blocks, without what lies between them."""
    top.disconnect_all()
    samples = collect(np.complex64, tagged_source([b"hello"]), top.modem_tx)
    (packet,) = modem.demodulate(samples)
    assert (packet.payload, packet.mode) == (b"hello", modem.mode)
    assert collect(np.uint8, vector_source(samples), top.modem_rx).tobytes() == b"hello"
    return samples


def test_a_flowgraph_from_before_the_modes_sends_its_code(tmp_path):
    make = built(GOLDEN / "examples-4358866" / "radio_simulated.grc", tmp_path)
    files = {"input_file": __file__, "output_file": str(tmp_path / "out")}
    top = make(code_name="radio-beacon", modulation="gfsk", **files)
    assert_it_sends_and_hears(top, idspolar.Modem("radio-beacon", "gfsk"))


def test_an_example_sends_a_short_file_in_one_short_burst(tmp_path):
    (tmp_path / "in").write_bytes(b"hello")
    files = {"input_file": str(tmp_path / "in"), "output_file": str(tmp_path / "out")}
    top = built(without_its_window("radio_simulated", tmp_path), tmp_path)(**files)
    top.set_mode("qpsk-2/3")
    modem = idspolar.Modem(mode="qpsk-2/3")
    assert len(assert_it_sends_and_hears(top, modem)) == len(modem.modulate(b"hello"))


@pytest.mark.parametrize(
    ("fields", "settings"),
    [
        ({"echo": "taps", "taps": "[1, 0, 1j]"}, {"echo": [1, 0, 1j]}),
        ({"echo": "'hf-poor'", "symbol_rate": "300"}, {"echo": "hf-poor", "symbol_rate": 300}),
    ],
)
def test_grc_gives_the_radio_path_its_echoes(fields, settings, tmp_path):
    graph = load("radio_simulated")
    (air,) = (block for block in graph["blocks"] if block["id"] == "idspolar_radio_path")
    air["parameters"] |= fields
    make = built(without_its_window("radio_simulated", tmp_path, graph), tmp_path)
    top = make(input_file=__file__, output_file=str(tmp_path / "out"))
    path = getattr(top, air["name"])._emulator.path
    assert path == replace(path, **settings)


def test_two_processes_over_zeromq(tmp_path, rng):
    data = rng.bytes(20_000)
    assert radio.over_zeromq(data, tmp_path, 200) == data


def test_a_code_files_path_stays_text_in_generated_code(tmp_path, code):
    path = tmp_path / "it's \"mine\" é'); exit(3) #.json"
    code.save(path)
    graph = load("loopback")
    graph["blocks"][0]["parameters"] = {"origin": "file", "path": str(path)}
    (tmp_path / "loopback.grc").write_text(yaml.safe_dump(graph))
    script = compile_flowgraph(tmp_path / "loopback.grc", tmp_path)
    subprocess.run([sys.executable, script, f"--input-file={path}"], cwd=tmp_path, check=True)
    assert (tmp_path / "received.bin").read_bytes() == path.read_bytes()


def with_a_file_for_the_sound_card(name, file, folder):
    graph = load(name)
    card = next(block for block in graph["blocks"] if block["name"] == "card")
    card["id"] = card["id"].replace("audio", "blocks_file")
    card["parameters"] = {"type": "float", "file": str(file), "repeat": "False"}
    return [sys.executable, compile_flowgraph(without_its_window(name, folder, graph), folder)]


@pytest.mark.parametrize(
    ("sending", "receiving", "command"),
    [
        (["--mode=gfsk-2/3", "--lead-in=600"], [], "--mode=qpsk-1/2"),
        (["--modulation=qpsk"], ["--modulation=qpsk"], "--modem=qpsk"),
    ],
    ids=["modes", "code"],
)
def test_the_sound_examples_and_the_command_hear_each_other(
    sending, receiving, command, tmp_path, rng, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sent").write_bytes(data := rng.bytes(300))
    sender = with_a_file_for_the_sound_card("sound_tx", "played", tmp_path)
    subprocess.run([*sender, "--input-file=sent", *sending], check=True)
    run_in_process("decode", "--modem=qpsk", "--format=float32", "played", "by the command")
    run_in_process("encode", command, "--format=float32", "sent", "recorded")
    receiver = with_a_file_for_the_sound_card("sound_rx", "recorded", tmp_path)
    subprocess.run([*receiver, *receiving], check=True)
    assert (tmp_path / "by the command").read_bytes() == data
    assert (tmp_path / "received.bin").read_bytes() == data
