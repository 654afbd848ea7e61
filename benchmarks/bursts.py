"""Fades, dropped buffers, polarity slips and lost frames."""

import filecmp
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from gnuradio import idspolar

from benchmarks.common import header, row
from harness import damage
from harness.flowgraphs import run_with_reports, tagged_packets, vector_source
from harness.radio import link_bits
from idspolar import Channel, Code, Decoder
from idspolar._analysis.bursts import longest_error_burst
from idspolar._model.channel import scaled


def _through_the_link(
    code: Code, harm: damage.Damage, count: int, gap: int = 0
) -> tuple[int, int, float]:
    """Packets delivered, wrong ones, and CPU seconds for each frame."""
    rng = np.random.default_rng(0)
    packets = [rng.bytes(code.payload_bytes - 6) for _ in range(count)]
    frames = 2.0 * link_bits(code, packets).reshape(count, -1) - 1
    parts = [np.r_[harm(frame, rng), rng.normal(0, 0.6, gap)] for frame in frames]
    source, started = vector_source(np.concatenate(parts)), time.process_time()
    delivered = tagged_packets(run_with_reports(source, idspolar.packet_rx(code))[0])
    right = len(set(delivered) & set(packets))
    return right, len(delivered) - right, (time.process_time() - started) / count


def burst_damage() -> None:
    """Frames that packet_rx delivers of 1,000, each damaged at a random place."""
    header("Code", "Es/N0 and damage", "Back to back", "As lone bursts", "Wrong", "ms a frame")
    for title, (name, harm) in damage.CASES.items():
        close, lone = (_through_the_link(idspolar.load(name), harm, 1000, gap) for gap in (0, 3000))
        row(f"`{name}`", title, close[0], lone[0], close[1] + lone[1], f"{1e3 * close[2]:.1f}")


def _least_ebn0(code: Code, ebn0_db: float, gain_db: float) -> tuple[float, int]:
    def lost(count: int) -> int:
        return count - _through_the_link(code, damage.noise(ebn0_db - gain_db), count)[0]

    while lost(100) > 4 or (losses := lost(3000)) > 30:
        ebn0_db += 0.1
    return ebn0_db, losses


def radio_presets() -> None:
    """The Eb/N0 at which each radio preset loses at most 1% through packet_rx."""
    header("Preset", "Payload bytes", "Rate", "Error burst", "Eb/N0, dB", "Es/N0, dB", "Lost there")
    for name in filter(lambda name: name.startswith("radio"), idspolar.presets()):
        code = idspolar.load(name)
        # The sync word's energy counts, and the link's header is no payload.
        gain = 10 * np.log10((code.frame_bits + 64) / (8 * (code.payload_bytes - 6)))
        shannon_db = 10 * np.log10((2 ** (2 * code.rate) - 1) / 2)
        ebn0_db, lost = _least_ebn0(code, round(gain + shannon_db + 1.3, 1), gain)
        facts = code.payload_bytes, f"{code.rate:.3f}", longest_error_burst(code)
        row(f"`{name}`", *facts, f"{ebn0_db:.1f}", f"{ebn0_db - gain:.1f}", f"{lost} of 3,000")


def repair() -> None:
    """20 MB by the command with --repair 0.1: 3% of the frames ruined, and 20 in a row missing."""

    def command(*words: object) -> int:
        return subprocess.run([sys.executable, "-m", "idspolar", *map(str, words)]).returncode

    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as name:
        sent, plain, stream, received = (Path(name, part) for part in "abcd")
        sent.write_bytes(rng.bytes(20_000_000))
        command("encode", sent, plain, "--format", "packed")
        command("encode", sent, stream, "--format", "packed", "--repair", 0.1)
        print(f"The stream is {stream.stat().st_size / plain.stat().st_size - 1:.2%} longer.")
        clean = np.fromfile(stream, np.uint8).reshape(-1, 520)
        for share, in_a_row in ((0.03, 20), (0.03, 200)):
            frames = clean.copy()
            ruined = rng.random(len(frames)) < share
            frames[ruined, 8:] = rng.integers(0, 256, (ruined.sum(), 512))
            first = rng.integers(len(frames) - in_a_row)
            np.delete(frames, slice(first, first + in_a_row), 0).tofile(stream)
            status = command("decode", stream, received)
            verdict = "identical" if filecmp.cmp(sent, received, shallow=False) else "different"
            print(
                f"{ruined.sum():,} ruined and {in_a_row} missing: {verdict}, exit status {status}.",
                flush=True,
            )


def undetected() -> None:
    """Wrong payloads marked good, among frames that cannot be decoded."""
    header("Code", "Frames", "Wrong", "Refused", "Decoded after all")
    rng = np.random.default_rng(0)

    def hopeless(code: Code) -> damage.Damage:
        channel = scaled(code.channel, 3 if code.guards else 12)
        return lambda frame, rng: channel.transmit(frame, rng)

    def ruined(frame: damage.Symbols, rng: np.random.Generator) -> damage.Symbols:
        length = len(frame) // 8
        harms = (
            damage.fade(4, 3 * length),
            damage.cycle_slips(4, 12, 1),
            damage.interference(4, 3 * length, 0),
        )
        return harms[rng.integers(3)](damage.dropped_run(30, length // 2)(frame, rng), rng)

    random = Channel(p_sub=0.5).transmit
    for name, kind, count in (
        ("guarded-moderate", "random", 10_000),
        ("guarded-moderate", "hopeless", 10_000),
        ("short-light", "random", 60_000),
        ("short-light", "hopeless", 20_000),
        ("radio-beacon", "random", 50_000),
        ("radio-half", "random", 30_000),
        ("radio-beacon", "ruined by bursts", 25_000),
        ("short-light", "ruined by bursts", 2_000),
        ("radio-half", "ruined by bursts", 3_000),
    ):
        code = idspolar.load(name)
        harm = random if kind == "random" else hopeless(code) if kind == "hopeless" else ruined
        decoder, wrong, refused = Decoder(code), 0, 0
        for _ in range(count // 1000):
            payload = rng.bytes(code.payload_bytes)
            frame = 2.0 * code.encode(payload) - 1
            results = decoder.decode_batch([harm(frame, rng) for _ in range(1000)])
            wrong += sum(result.ok and result.payload != payload for result in results)
            refused += sum(not result for result in results)
        row(f"`{name}`", f"{count:,} {kind}", wrong, f"{refused:,}", count - wrong - refused)
