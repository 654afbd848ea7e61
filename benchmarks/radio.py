"""What the link delivers behind GNU Radio's own clock recovery."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, idspolar
from gnuradio.idspolar._stock_polar import stock_decoder, stock_encoder
from numpy.typing import NDArray

from benchmarks.common import header, row
from harness.flowgraphs import (
    collect,
    run_chain,
    tagged_source,
    vector_source,
)
from harness.frames import design
from harness.radio import (
    RECEIVERS,
    SPS,
    air,
    link_bits,
    lone_bursts,
    over_zeromq,
    receive,
    slipping_receiver,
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
        stock = collect(np.uint8, vector_source(data.ravel()), stock_encoder(4096, data.shape[1]))
        sent = np.concatenate([ours, stock])
        soft = slipping_receiver(sent, esn0_db, bandwidth)

        delivered, reports = receive(code, vector_source(soft))
        slipped = sum(r["insertions"] + r["deletions"] > 0 for r in reports if r["ok"])
        cut = _cut_at_true_starts(soft, sent, range(len(ours), len(sent), 4096), 4096)
        decoded = collect(np.uint8, vector_source(2 * cut), stock_decoder(4096, data.shape[1]))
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


def bursts() -> None:
    """200 lone bursts with random gaps and phases at 10 dB, through the modem."""
    for name in ("medium-moderate", "medium-light"):
        sent, delivered = lone_bursts(idspolar.load(name), 200, 0)
        print(f"{name}: {len(set(sent) & set(delivered))} of 200 arrive, {len(delivered)} in all.")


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
    samples = collect(np.complex64, source, idspolar.packet_tx(code), idspolar.bpsk_tx(), air(7))
    receiver = idspolar.bpsk_rx(timing_bandwidth=0.25), idspolar.packet_rx(code)
    _, seconds = run_chain(vector_source(samples), *receiver, blocks.null_sink(1))
    return len(samples) / SPS / seconds
