import subprocess
import sys

import pytest
import yaml

import idspolar
from harness import radio
from harness.machine import ROOT
from idspolar._cli.grc import compile_flowgraph
from support import GOLDEN

EXAMPLES = ROOT / "examples"


def blocks_in(name):
    graph = yaml.safe_load((EXAMPLES / f"{name}.grc").read_text())
    return {block["id"]: block["parameters"] for block in graph["blocks"]}


@pytest.mark.parametrize("name", ["usrp_tx", "usrp_rx", "usrp_loopback", "soapy_rx"])
def test_hardware_examples_compile_and_differ_only_in_source_and_sink(name, tmp_path):
    # They are never run: making their blocks would search the network for devices.
    script = compile_flowgraph(EXAMPLES / f"{name}.grc", tmp_path)
    compile(script.read_text(), script, "exec")
    own = set(blocks_in(name)) - set(blocks_in("radio_simulated"))
    assert own
    assert own <= {"uhd_usrp_sink", "uhd_usrp_source", "soapy_custom_source"}


@pytest.mark.parametrize("folder", [EXAMPLES, GOLDEN / "examples-1.0.0"], ids=["today", "1.0.0"])
@pytest.mark.parametrize("name", ["loopback", "radio_simulated"])
def test_loopbacks_return_the_file(name, folder, tmp_path, rng):
    sent, received = tmp_path / "sent", tmp_path / "received"
    sent.write_bytes(rng.bytes(30_001))
    script = compile_flowgraph(folder / f"{name}.grc", tmp_path)
    subprocess.run(
        [sys.executable, script, f"--input-file={sent}", f"--output-file={received}"], check=True
    )
    assert received.read_bytes() == sent.read_bytes()


def test_two_processes_over_zeromq(tmp_path, rng):
    data = rng.bytes(40_000)
    assert radio.over_zeromq(data, tmp_path, 200) == data


def test_a_code_files_path_stays_text_in_generated_code(tmp_path, code):
    path = tmp_path / "it's \"mine\" é'); exit(3) #.json"
    code.save(path)
    graph = yaml.safe_load((EXAMPLES / "loopback.grc").read_text())
    graph["blocks"][0]["parameters"] = {"origin": "file", "path": str(path)}
    (tmp_path / "loopback.grc").write_text(yaml.safe_dump(graph))
    script = compile_flowgraph(tmp_path / "loopback.grc", tmp_path)
    subprocess.run([sys.executable, script, f"--input-file={path}"], cwd=tmp_path, check=True)
    assert (tmp_path / "received.bin").read_bytes() == path.read_bytes()


def test_grc_offers_every_preset():
    block = yaml.safe_load((ROOT / "grc" / "idspolar_code.block.yml").read_text())
    assert sorted(block["parameters"][1]["options"]) == idspolar.presets()


def test_the_live_demo_follows_its_sliders_and_recovers():
    # Qt gets a process of its own. Each loop ends when the demo reaches the awaited state.
    program = """
from harness.live import LiveDemo
with LiveDemo() as demo:
    while not (rates := demo.hold(0.005, 0.1))[0] > 0.9 > rates[1]: pass
    while demo.hold(0.05, 0.1)[1] < 0.3: pass
    while demo.hold(0, 0.1) != (0, 0): pass
print("recovered")
"""
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=ROOT, capture_output=True, timeout=120
    )
    assert (done.returncode, b"recovered" in done.stdout) == (0, True), done.stderr.decode()
