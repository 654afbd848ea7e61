"""Hard and hopeless frames: behind a live source, and in a file."""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from gnuradio import idspolar

from benchmarks.common import header, one_core, row
from harness.flowgraphs import run_with_reports, tagged_packets
from harness.paced import PacedSource
from harness.traffic import troubled_stream, with_garbage
from idspolar import RadioPath

SAMPLE_RATE, FRAMES = 1e6, 1000
GARBAGE = 0.15, 1 / 3, 0.6
"""Shares of a frame. Those just past what a code corrects cost most."""
FILES = {
    "Symbols, `medium-moderate`": (["--format", "bits"], 1_000_000),
    "Samples, `bpsk-1/2`": (["--mode", "bpsk-1/2"], 400_000),
    "Samples, `radio-half`": (["--modem", "bpsk"], 100_000),
}


def live_backlog() -> None:
    """1 MS/s on one core, with a dropped buffer in every tenth frame and garbage in another."""
    header(
        "Garbage",
        "Arrived, of the others",
        "Least room for the source",
        "Its longest wait",
        "Searches cut",
    )
    for share in GARBAGE:
        scene = troubled_stream(FRAMES, 6, share)
        with one_core():
            radio = PacedSource(scene.parts, SAMPLE_RATE)
            sink, reports = run_with_reports(radio, idspolar.modem_rx())
        cuts = [each for each in reports if each["status"] == "effort_cut"]
        arrived = f"{scene.score(tagged_packets(sink))[0]} of {len(scene.packets)}"
        at_least = f"{2 ** (len(cuts) - 1)} or more" if cuts else 0
        row(
            f"{share:.0%}",
            arrived,
            f"{radio.least_room:,}",
            f"{1e3 * radio.most_behind:.0f} ms",
            at_least,
        )


def _command(*words: object) -> float:
    """Its CPU seconds."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(
        [sys.executable, "-m", "idspolar", *map(str, words)], capture_output=True, check=True
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _decoding(values: np.ndarray, data: bytes, stream: Path) -> float:
    values.tofile(stream)
    seconds = _command("decode", stream, "-o", copy := stream.with_name("copy"))
    if copy.read_bytes() != data:
        raise SystemExit("the file did not arrive whole")
    return seconds


def hopeless() -> None:
    """CPU seconds of decode, on a file with --repair 0.1 and garbage in 2% of its frames."""
    rng = np.random.default_rng(0)
    header("File", "Start-up", "Clean", *(f"{share:.0%} garbage (times)" for share in GARBAGE))
    for name, (options, size) in FILES.items():
        is_a_signal, times = "--format" not in options, []
        with tempfile.TemporaryDirectory() as folder:
            sent, stream = Path(folder, "sent"), Path(folder, "air.cf32" if is_a_signal else "bits")
            for data in (b"x", rng.bytes(size)):
                sent.write_bytes(data)
                _command("encode", sent, "-o", stream, "--repair", 0.1, *options)
                clean = np.fromfile(stream, np.complex64 if is_a_signal else np.uint8)
                clean = RadioPath("calm", 8).transmit(clean, rng) if is_a_signal else clean
                times.append(_decoding(clean, data, stream))
            frame = 4 * (8896 if "--mode" in options else 4160) if is_a_signal else 4160
            cells = []
            for share in GARBAGE:
                ruined = clean.copy()
                for first in range(25 * frame, len(clean) - frame, 50 * frame):
                    ruined[first : first + frame] = with_garbage(clean[first:][:frame], share, rng)
                seconds = _decoding(ruined, data, stream)
                cells.append(f"{seconds:.1f} ({(seconds - times[0]) / (times[1] - times[0]):.1f})")
        row(name, *(f"{each:.1f}" for each in times), *cells)
