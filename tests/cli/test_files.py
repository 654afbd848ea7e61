import re
import signal
import subprocess
import time

import numpy as np
import pytest
from gnuradio import idspolar

from harness import radio
from harness.flowgraphs import vector_source
from support import COMMAND, run_command

DATA = np.random.default_rng(0).bytes(2000)
PIECE = idspolar.load("medium-moderate").payload_bytes - 6
PERIOD = 4096 + 64


@pytest.fixture(scope="module")
def bits():
    return np.frombuffer(run_command("encode", data=DATA)[0], np.uint8)


@pytest.mark.parametrize(
    ("layout", "data"),
    [("bits", DATA * 30), ("packed", DATA), ("bits", b"")],
    ids=range(3),
)
def test_the_pipeline_returns_the_data(layout, data):
    encoded, _ = run_command("encode", "--format", layout, data=data)
    slipped, counts = run_command("channel", "0.01,0.01,0.01", data=encoded)
    assert re.fullmatch(r"\d\d+ insertions, \d\d+ deletions, \d\d+ flips\n", counts)
    assert run_command("decode", data=slipped)[0] == data


def test_the_command_and_the_blocks_read_each_others_streams(bits):
    code = idspolar.load("medium-moderate")
    assert b"".join(radio.receive(code, vector_source(2.0 * bits - 1))[0]) == DATA
    from_blocks = radio.link_bits(code, [DATA[:7], DATA[7:]])
    assert run_command("decode", data=from_blocks.tobytes())[0] == DATA


@pytest.mark.parametrize(
    ("separator", "encoding"),
    [("\r\n", "utf-8-sig"), (", ", "utf-16"), (" ", "utf-16-be"), (";", "utf-16-le")],
)
def test_text_as_people_save_it(bits, separator, encoding, tmp_path):
    source, target = tmp_path / "captura número 1.txt", tmp_path / "résultat final"
    source.write_bytes(separator.join(map(str, bits)).encode(encoding))
    run_command("decode", source, target)
    assert target.read_bytes() == DATA


@pytest.mark.parametrize(
    ("capture", "cause"),
    [
        (lambda soft: soft.astype("c8").tobytes(), "complex64"),
        (lambda soft: (1000 * soft).astype("i4").tobytes(), "int32"),
        (lambda soft: np.repeat(soft, 4).astype("f4").tobytes(), "one value for each symbol"),
        (lambda soft: soft.astype("f4").tobytes()[1:], "drop its first 3 bytes"),
        (lambda soft: np.packbits(soft > 0, bitorder="little").tobytes(), "lowest bit first"),
        (lambda soft: b"0 1\n1 0\n0 2\n", "line 3 of the input has '2'"),
        (lambda soft: b"", "empty"),
    ],
)
def test_the_wrong_kind_of_capture_is_named(bits, capture, cause, tmp_path, rng):
    data = capture(rng.normal(2.0 * bits - 1, 0.2))
    assert cause in run_command("decode", "-", tmp_path / "out", data=data, status=2)[1]
    assert not list(tmp_path.iterdir())


def test_a_capture_cut_mid_sample_is_decoded_with_a_warning(bits):
    output, messages = run_command("decode", data=(bits - np.float32(0.5)).tobytes()[:-1])
    assert (output, "cut mid-sample" in messages) == (DATA, True)


def test_missing_bytes_are_named_and_the_rest_is_written(bits):
    kept = bits.reshape(-1, PERIOD)[[1, 2, 4]]
    output, messages = run_command("decode", data=kept.tobytes(), status=1)
    hole = bytes(PIECE)
    assert output == hole + DATA[PIECE : 3 * PIECE] + hole + DATA[4 * PIECE : 5 * PIECE]
    ranges = re.findall(r"bytes (\d+) to (\d+|the end)", messages)
    assert ranges == [
        ("0", f"{PIECE - 1}"),
        (f"{3 * PIECE}", f"{4 * PIECE - 1}"),
        (f"{5 * PIECE}", "the end"),
    ]


def test_the_wrong_code_is_named(bits):
    messages = run_command("decode", "--code", "medium-light", data=bits.tobytes(), status=2)[1]
    assert "frames are found but none decodes" in messages


def test_the_input_is_never_overwritten(tmp_path):
    (tmp_path / "data").write_bytes(DATA)
    (tmp_path / "link").symlink_to("data")
    assert (
        "is the input" in run_command("encode", tmp_path / "data", tmp_path / "link", status=2)[1]
    )
    assert (tmp_path / "data").read_bytes() == DATA


def test_ctrl_c_ends_an_endless_job_and_leaves_no_file(tmp_path):
    with subprocess.Popen([*COMMAND, "decode", "/dev/urandom", tmp_path / "out"]) as process:
        while not list(tmp_path.iterdir()):
            time.sleep(0.02)
        time.sleep(0.2)
        process.send_signal(signal.SIGINT)
    assert (process.returncode, list(tmp_path.iterdir())) == (130, [])
