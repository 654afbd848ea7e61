"""The link behind GNU Radio's own clock recovery, which really slips."""

import signal
import socket
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, channels, digital, idspolar
from gnuradio import filter as filters
from gnuradio.idspolar._bpsk import matched_taps
from numpy.typing import NDArray

from harness.flowgraphs import (
    collect,
    run_with_reports,
    tagged_packets,
    tagged_source,
    vector_source,
)
from harness.machine import ROOT
from idspolar import Channel, Code
from idspolar._cli.grc import compile_flowgraph

SPS = 4
RECEIVERS = {
    "A": (7.0, 0.25, Channel(0.001, 0.001, 0.006), 0.85),
    "B": (3.0, 0.045, Channel(0.001, 0.001, 0.03), 0.60),
}


def link_bits(code: Code, packets: Sequence[bytes]) -> NDArray[np.uint8]:
    return collect(np.uint8, tagged_source(packets), idspolar.packet_tx(code))


def receive(code: Code, *chain: Any) -> tuple[list[bytes], list[dict[str, Any]]]:
    """The packets and the reports that packet_rx gives at the end of a chain of blocks."""
    sink, reports = run_with_reports(*chain, idspolar.packet_rx(code))
    return tagged_packets(sink), reports


def slipping_receiver(bits: NDArray[np.uint8], esn0_db: float, bandwidth: float) -> NDArray[Any]:
    """BPSK through noise and symbol_sync, with no carrier offset."""
    pulse = matched_taps(SPS, 0.35)
    return collect(
        np.float32,
        vector_source(np.concatenate([bits[:300], bits, bits[:100]])),
        digital.chunks_to_symbols_bc([-1, 1]),
        filters.interp_fir_filter_ccf(SPS, pulse),
        channels.channel_model(10 ** (-esn0_db / 20), 0, 1.0001, [1], 1),
        filters.fir_filter_ccf(1, pulse),
        blocks.complex_to_real(),
        digital.symbol_sync_ff(
            digital.TED_MUELLER_AND_MULLER,
            SPS,
            bandwidth,
            1.0,
            1.0,
            0.05,
            1,
            digital.constellation_bpsk().base(),
        ),
    )


def air(esn0_db: float, seed: int = 1) -> Any:
    """Noise, an unknown phase, a carrier 0.001 cycles a sample off and a clock 100 ppm off."""
    return channels.channel_model(10 ** (-esn0_db / 20), 0.001, 1.0001, [0.6 + 0.8j], seed)


def lone_bursts(code: Code, count: int, seed: int) -> tuple[list[bytes], list[bytes]]:
    """Packets sent and delivered, each in a burst of its own phase after a random gap."""
    rng = np.random.default_rng(seed)
    packets = [rng.bytes(code.payload_bytes - 6) for _ in range(count)]
    samples = collect(
        np.complex64, tagged_source(packets), idspolar.packet_tx(code), idspolar.bpsk_tx()
    )
    spaced = [
        np.pad(burst * np.exp(2j * np.pi * rng.random()), (rng.integers(100, 40_000), 200))
        for burst in np.split(samples, count)
    ]
    source = vector_source(np.concatenate(spaced))
    return packets, receive(code, source, air(10, seed + 1), idspolar.bpsk_rx())[0]


def over_zeromq(data: bytes, folder: Path, timeout: float, *sender_options: str) -> bytes:
    """Run the two ZeroMQ examples as processes, and return what the receiver wrote."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"--address=tcp://127.0.0.1:{probe.getsockname()[1]}"
    sent, received = folder / "sent", folder / "received"
    sent.write_bytes(data)
    tx, rx = (
        compile_flowgraph(ROOT / "examples" / f"zeromq_{end}.grc", folder) for end in ("tx", "rx")
    )
    with subprocess.Popen([sys.executable, rx, address, f"--output-file={received}"]) as receiver:
        try:
            subprocess.run(
                [sys.executable, tx, address, f"--input-file={sent}", *sender_options],
                check=True,
                timeout=timeout,
            )
            deadline = time.monotonic() + timeout / 10
            received.touch()
            while received.stat().st_size < len(data) and time.monotonic() < deadline:
                time.sleep(0.1)
            receiver.send_signal(signal.SIGINT)
            receiver.wait(timeout)
        finally:
            receiver.kill()
    return received.read_bytes()
