"""The link behind GNU Radio's own clock recovery, which really slips."""

import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, channels, digital, idspolar
from gnuradio import filter as filters
from gnuradio.idspolar._modem import _pulse
from gnuradio.idspolar._stock_polar import stock_decoder, stock_encoder
from numpy.typing import NDArray

from benchmarks.common import (
    ROOT,
    design,
    header,
    row,
    run_chain,
    run_with_reports,
    tagged_packets,
    tagged_source,
    vector_source,
)
from idspolar import Channel, Code
from idspolar._grc import compile_flowgraph

SPS = 4
RECEIVERS = {
    "A": (7.0, 0.25, Channel(0.001, 0.001, 0.006), 0.85),
    "B": (3.0, 0.045, Channel(0.001, 0.001, 0.03), 0.60),
}


def _collect(dtype: Any, *chain: Any) -> NDArray[Any]:
    with tempfile.NamedTemporaryFile() as file:
        sink = blocks.file_sink(np.dtype(dtype).itemsize, file.name)
        run_chain(*chain, sink)
        sink.close()
        sink.do_update()
        return np.fromfile(file.name, dtype)


def link_bits(code: Code, packets: Sequence[bytes]) -> NDArray[np.uint8]:
    return _collect(np.uint8, tagged_source(packets), idspolar.packet_tx(code))


def receive(code: Code, *chain: Any) -> tuple[list[bytes], list[dict[str, Any]]]:
    """The packets and the reports that packet_rx gives at the end of a chain of blocks."""
    sink, reports = run_with_reports(*chain, idspolar.packet_rx(code))
    return tagged_packets(sink), reports


def slipping_receiver(bits: NDArray[np.uint8], esn0_db: float, bandwidth: float) -> NDArray[Any]:
    """BPSK through noise and symbol_sync, with no carrier offset."""
    pulse = _pulse(SPS, 0.35)
    return _collect(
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


def _cut_at_true_starts(
    soft: NDArray[Any], sent: NDArray[Any], starts: range, size: int
) -> NDArray[Any]:
    """Find each frame by the 64 sent bits around its start, unknown to a real receiver."""
    frames, drift, reach = [], 0, 2000
    for start in starts:
        known, first = 2.0 * sent[start - 32 : start + 32] - 1, start + drift - reach - 32
        drift += int(np.correlate(soft[first : first + 2 * reach + 64], known).argmax()) - reach
        frames.append(np.resize(soft[start + drift : start + drift + size], size))
        reach = 60
    return np.concatenate(frames)


def slips(frames: int = 2000) -> None:
    """Frames delivered behind receivers A and B, beside gr-fec's code in the same stream."""
    header("Receiver", "Rate", "Frames with a slip", "Delivered", "Wrong", "gr-fec delivers")
    rng = np.random.default_rng(0)
    for name, (esn0_db, bandwidth, channel, rate) in RECEIVERS.items():
        code = design(channel, 4096, rate)
        packets = [rng.bytes(code.payload_bytes - 6) for _ in range(frames)]
        ours = link_bits(code, packets)
        data = rng.integers(0, 2, (frames, 8 * code.payload_bytes), np.uint8)
        stock = _collect(np.uint8, vector_source(data.ravel()), stock_encoder(4096, data.shape[1]))
        sent = np.concatenate([ours, stock])
        soft = slipping_receiver(sent, esn0_db, bandwidth)

        delivered, reports = receive(code, vector_source(soft))
        slipped = sum(r["insertions"] + r["deletions"] > 0 for r in reports if r["ok"])
        cut = _cut_at_true_starts(soft, sent, range(len(ours), len(sent), 4096), 4096)
        decoded = _collect(np.uint8, vector_source(2 * cut), stock_decoder(4096, data.shape[1]))
        intact = (decoded.reshape(data.shape) == data).all(axis=1).sum()
        right = len(set(delivered) & set(packets))
        row(
            name,
            f"{code.rate:.3f}",
            slipped,
            f"{right} of {frames}",
            len(delivered) - right,
            intact,
        )


def air(esn0_db: float, seed: int = 1) -> Any:
    """Noise, an unknown phase, a carrier 0.001 cycles a sample off and a clock 100 ppm off."""
    return channels.channel_model(10 ** (-esn0_db / 20), 0.001, 1.0001, [0.6 + 0.8j], seed)


def lone_bursts(code: Code, count: int, seed: int) -> tuple[list[bytes], list[bytes]]:
    """Packets sent and delivered, each in a burst of its own phase after a random gap."""
    rng = np.random.default_rng(seed)
    packets = [rng.bytes(code.payload_bytes - 6) for _ in range(count)]
    samples = _collect(
        np.complex64, tagged_source(packets), idspolar.packet_tx(code), idspolar.bpsk_tx()
    )
    spaced = [
        np.pad(burst * np.exp(2j * np.pi * rng.random()), (rng.integers(100, 40_000), 200))
        for burst in np.split(samples, count)
    ]
    source = vector_source(np.concatenate(spaced))
    return packets, receive(code, source, air(10, seed + 1), idspolar.bpsk_rx())[0]


def bursts() -> None:
    """200 lone bursts with random gaps and phases at 10 dB, through the modem."""
    for name in ("medium-moderate", "medium-light"):
        sent, delivered = lone_bursts(idspolar.load(name), 200, 0)
        print(f"{name}: {len(set(sent) & set(delivered))} of 200 arrive, {len(delivered)} in all.")


def over_zeromq(data: bytes, folder: Path, patience: float) -> bytes:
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
                [sys.executable, tx, address, f"--input-file={sent}"], check=True, timeout=patience
            )
            deadline = time.monotonic() + patience / 10
            while received.stat().st_size < len(data) and time.monotonic() < deadline:
                time.sleep(0.1)
            receiver.send_signal(signal.SIGINT)
            receiver.wait(patience)
        finally:
            receiver.kill()
    return received.read_bytes()


def two_processes() -> None:
    """1 MB between the two ZeroMQ examples, and how often their receiver slips."""
    data = np.random.default_rng(0).bytes(1_000_000)
    with tempfile.TemporaryDirectory() as folder:
        received = over_zeromq(data, Path(folder), 200)
    print(f"{len(received):,} bytes arrived, {'identical' if received == data else 'DIFFERENT'}.")
    code = idspolar.load("medium-moderate")
    source = tagged_source([data[at : at + 8192] for at in range(0, len(data), 8192)])
    modem = idspolar.bpsk_tx(), air(7), idspolar.bpsk_rx(timing_bandwidth=0.25)
    reports = [
        r for r in receive(code, source, idspolar.packet_tx(code), *modem)[1] if "frame" in r
    ]
    slipped = sum(r["insertions"] + r["deletions"] > 0 for r in reports)
    print(f"The same chain in one process slips in {slipped:,} of {len(reports):,} frames.")


def receiver_symbol_rate() -> float:
    """Symbols a second by the clock through bpsk_rx and packet_rx, on all cores."""
    code = idspolar.load("medium-moderate")
    source = tagged_source([np.random.default_rng(0).bytes(500_000)])
    samples = _collect(np.complex64, source, idspolar.packet_tx(code), idspolar.bpsk_tx(), air(7))
    receiver = idspolar.bpsk_rx(timing_bandwidth=0.25), idspolar.packet_rx(code)
    _, seconds = run_chain(vector_source(samples), *receiver, blocks.null_sink(1))
    return len(samples) / SPS / seconds
