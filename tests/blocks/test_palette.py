"""The blocks as GRC offers them."""

import subprocess
import sys
from itertools import pairwise

import yaml

import idspolar
from harness.machine import ROOT
from idspolar._cli.grc import compile_flowgraph

BLOCKS = {
    block["id"].removeprefix("idspolar_"): block
    for block in (yaml.safe_load(path.read_text()) for path in (ROOT / "grc").iterdir())
}
CHAINS = [
    "packet_file_source modem_tx radio_path modem_rx packet_file_sink",
    "packet_file_source encoder ids_channel decoder packet_file_sink",
    "packet_file_source packet_tx bpsk_tx bpsk_rx packet_rx packet_file_sink",
]
ALONE = ["code", "fec_encoder", "fec_decoder", "picture_demo", "radio_demo", "error_rate"]
ALONE += ["station", "kiss_server"]


def test_the_modem_comes_first_and_the_demos_last():
    order = sorted(BLOCKS, key=lambda name: BLOCKS[name]["category"])
    assert set(order[:3]) == {"modem_tx", "modem_rx", "station"}
    assert set(order[-4:]) == {"bpsk_tx", "bpsk_rx", "picture_demo", "radio_demo"}


def test_every_preset_is_offered_and_shows_as_its_name(tmp_path):
    offered = BLOCKS["code"]["parameters"][1]["options"]
    assert (sorted(offered), offered[0]) == (idspolar.presets(), "radio-half")
    assert [str(idspolar.load(name)) for name in offered] == offered
    idspolar.load("radio-half").save(tmp_path / "mine.json")
    assert str(idspolar.load(tmp_path / "mine.json")) == "mine.json"


def canvas(folder, kind, blocks, connections):
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    options = {"id": "top", "generate_options": kind, "run_options": "run"}
    graph = {
        "options": {"parameters": options, "states": states},
        "blocks": [
            {"name": name, "id": f"idspolar_{name[:-2]}", "parameters": fields, "states": states}
            for name, fields in blocks.items()
        ],
        "connections": connections,
        "metadata": {"file_format": 1},
    }
    (folder / "top.grc").write_text(yaml.safe_dump(graph))
    return compile_flowgraph(folder / "top.grc", folder)


def test_links_of_blocks_with_their_defaults_carry_a_file(tmp_path, rng):
    assert set(" ".join(CHAINS + ALONE).split()) == set(BLOCKS)
    (tmp_path / "sent").write_bytes(data := rng.bytes(600))
    blocks, connections = {}, []
    for number, chain in enumerate(CHAINS):
        names = [f"{name}_{number}" for name in chain.split()]
        blocks |= {name: {} for name in names}
        blocks[names[0]] = {"path": str(tmp_path / "sent")}
        blocks[names[-1]] = {"path": f"{number}.bin"} if number else {}
        connections += [[a, "0", b, "0"] for a, b in pairwise(names)]
    script = canvas(tmp_path, "no_gui", blocks, connections)
    subprocess.run([sys.executable, script], cwd=tmp_path, check=True)
    assert [path.read_bytes() for path in tmp_path.glob("*.bin")] == [data] * 3


def test_the_other_blocks_validate_with_their_defaults(tmp_path):
    blocks = {f"{name}_0": {} for name in [*ALONE, "packet_file_source"]}
    connections = [["packet_file_source_0", "0", "error_rate_0", port] for port in "01"]
    program = canvas(tmp_path, "qt_gui", blocks, connections).read_text()
    assert "picture_demo('medium-moderate'" in program
