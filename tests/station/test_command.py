import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from harness.hardware.bench import Bench
from harness.machine import ROOT
from harness.programs import kissutil_exchange
from harness.tnc_process import DummyRig, KissClient, TncProcess, free_port
from idspolar._cli.grc import compile_flowgraph
from idspolar._cli.keyer import Keyer
from link_support import wait_until
from support import run_command


def assert_both_ways(first, second):
    first.send(b"\xc0 request \xdb")
    assert second.receive() == b"\xc0 request \xdb"
    second.send(b"answer")
    assert first.receive() == b"answer"


def test_kissutil_talks_through_it_and_it_ends_with_a_summary():
    with TncProcess("--simulate", "--sender=6") as tnc:
        assert kissutil_exchange(tnc, *tnc.names()) == 2
        assert tnc.end() == 0
    said = "".join(tnc.lines)
    assert "bytes in bpsk-1/2 from 7 at Es/N0" in said
    assert said.count("1 packets sent and 1 received") == 2


def test_reliable_packets_cross_both_ways_at_once_and_in_order(rng):
    packets = [rng.bytes(size) for size in (1, 3000, *range(40))]
    with TncProcess("--simulate", "--reliable", "--symbol-rate=19200", "--esn0=6") as tnc:
        clients = tnc.clients()
        for packet in packets:
            for client in clients:
                client.send(packet)
        assert [[client.receive() for _ in packets] for client in clients] == [packets] * 2


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGKILL])
def test_the_rig_is_keyed_for_a_burst_and_released_at_any_exit(number):
    with DummyRig() as rig, TncProcess("--simulate", f"--rigctld={rig.port}") as tnc:
        first, second = tnc.clients()
        assert not rig.is_keyed()
        first.send(b"short")
        assert second.receive() == b"short"
        wait_until(lambda: not rig.is_keyed())
        first.send(bytes(12_000))
        tnc.wait_for("sends 12000 bytes")
        assert rig.is_keyed()
        tnc.end(number)
        deadline = time.monotonic() + 15  # well before the burst would have ended
        wait_until(lambda: not rig.is_keyed() or time.monotonic() > deadline)
        assert not rig.is_keyed()


def test_a_station_that_hangs_is_released_and_a_missing_rig_is_named():
    with DummyRig() as rig:
        (keyer := Keyer(f"127.0.0.1:{rig.port}", 0)).key(True)
        wait_until(lambda: not rig.is_keyed())
    with pytest.raises(ValueError, match="cannot key the transmitter .* .Connection refused"):
        keyer.key(True)
    keyer.close()


def test_on_soapy_radios(tmp_path):
    options = "--soapy=driver=pluto", "--frequency=433e6", "--sample-rate=500e3"
    with ExitStack() as stack:
        folders, tncs = [tmp_path / name for name in "ab"], []
        for own, other in folders, reversed(folders):
            own.mkdir()
            tncs.append(
                stack.enter_context(Bench(own)).environment | {"SIMULATED_UPLINK": str(other)}
            )
        tncs = [stack.enter_context(TncProcess(*options, environment=each)) for each in tncs]
        assert_both_ways(*(tnc.clients()[0] for tnc in tncs))
        assert [tnc.end() for tnc in tncs] == [0, 0]


def test_on_a_sound_card_with_the_kiss_example(tmp_path):
    script = compile_flowgraph(ROOT / "examples" / "kiss_sound.grc", tmp_path)
    with (
        Bench(tmp_path) as bench,
        bench.sound_card(),
        TncProcess("--sound", environment=bench.environment) as tnc,
    ):
        example = bench.start(script, f"--kiss-port={(port := free_port())}")
        bench.wait_until(lambda: bench.is_running(example))
        assert_both_ways(*tnc.clients(), KissClient(port))
        assert bench.interrupt(example) == 0


def test_the_ip_example_compiles(tmp_path):
    script = compile_flowgraph(ROOT / "examples" / "ip_sound.grc", tmp_path)
    said = subprocess.check_output([sys.executable, script, "--help"])
    assert b"--interface" in said


@pytest.mark.parametrize(
    ("options", "words"),
    [([], "give one of --sound"), (["--simulate", "--kiss-port=0", "--mode=fast"], "is 'fast'")],
)
def test_mistakes_are_named(options, words):
    assert words in run_command("tnc", *options, status=2)[1]
