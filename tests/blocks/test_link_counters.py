"""Counters, files and exit statuses against the truth, on streams that are damaged and joined."""

from dataclasses import dataclass, field

import numpy as np
import pytest
import typer
from gnuradio import gr, idspolar

from harness.flowgraphs import vector_source
from idspolar._cli import app
from link_support import file_frames, frames_for, numbered, receive_file, through_packet_rx
from support import run_command


@dataclass
class Truth:
    symbols: list = field(default_factory=list)
    packets: list = field(default_factory=list)
    """Each with whether it arrives."""
    fates: list = field(default_factory=list)
    every_end_arrives: bool = True


def add_session(truth, code, rng):
    """One run of a sender. Its last frame always leaves a trace, or no receiver could know."""
    size, is_file = code.payload_bytes, rng.random() < 0.5
    if is_file:
        data = rng.bytes(int(rng.integers(12, 20) * size))
        packets = [data[at : at + size - 6] for at in range(0, len(data), size - 6)]
        frames, owners = file_frames(code, data), [*range(len(packets)), None]
    else:
        packets = [rng.bytes(int(rng.integers(1, 3 * size))) for _ in range(12)]
        counts = [1 if len(p) <= size - 6 else -(-(len(p) + 6) // (size - 4)) for p in packets]
        frames, owners = frames_for(code, packets), np.repeat(range(12), counts).tolist()
    harm = rng.choice([0, 0, 0.05, 0.2])
    fates = rng.choice(
        ["kept", "ruined", "cut", "noise"], len(frames), p=[1 - harm, *[harm / 3] * 3]
    )
    if rng.random() < 0.1:
        fates[:] = "ruined"
    fates[-1] = "kept" if fates[-1] == "kept" else "ruined"
    if not truth.fates and fates[0] != "kept":
        fates[: np.argmax(fates == "kept") or None] = "ruined"  # a cut would be a late start
    for frame, fate in zip(frames, fates, strict=True):
        first = {"kept": len(frame), "ruined": 64}.get(fate, 0)
        frame[first:] = rng.choice([-1, 1], len(frame) - first)
        if fate != "cut":
            truth.symbols += [frame, rng.normal(size=rng.choice([0, 0, 0, 150, len(frame), 3000]))]
    spoilt = {owner for owner, fate in zip(owners, fates, strict=True) if fate != "kept"}
    truth.packets += [(packet, i not in spoilt) for i, packet in enumerate(packets)]
    truth.fates += fates.tolist()
    truth.every_end_arrives &= (
        fates[-1] == "kept" and "kept" in fates[owners.index(owners[-1]) :][:1]
    )


def decode_file(symbols, code_name, folder):
    """The command's exit status and output, without the cost of a process."""
    np.ravel(symbols).astype(np.float32).tofile(folder / "in")
    command = typer.main.get_command(app)
    words = ["decode", "-c", code_name, str(folder / "in"), str(folder / "out")]
    return command.main(words, standalone_mode=False) or 0, (folder / "out").read_bytes()


@pytest.mark.parametrize("seed", range(8))
def test_counters_and_exit_status_are_true(seed, tmp_path):
    code, rng, truth = idspolar.load("short-light"), np.random.default_rng(seed), Truth()
    while "kept" not in truth.fates or rng.random() < 0.6:
        add_session(truth, code, rng)
    symbols = np.concatenate(truth.symbols)
    arriving = [packet for packet, arrives in truth.packets if arrives]
    lost, fates = len(truth.packets) - len(arriving), truth.fates

    seen = []
    for threads in (1, 2):
        delivered, receiver, reports = through_packet_rx(code, symbols, threads=threads)
        assert delivered == arriving
        assert (receiver.packets_delivered(), receiver.frames_ok()) == (
            len(arriving),
            fates.count("kept"),
        )
        assert (
            0
            <= receiver.frames_failed() - fates.count("ruined")
            <= fates.count("noise") + fates.count("cut")
        )
        assert sum(report.get("packets", 0) for report in reports) == receiver.packets_lost()
        if receiver.losses_uncertain():
            assert not truth.every_end_arrives
            assert receiver.packets_lost() <= lost
        else:
            assert receiver.packets_lost() == lost
        seen.append([(report["status"], report.get("place")) for report in reports])
    assert seen[0] == seen[1]

    status, output = decode_file(symbols, "short-light", tmp_path)
    assert status == int(set(fates) != {"kept"})
    if truth.every_end_arrives:
        sent = np.frombuffer(b"".join(packet for packet, _ in truth.packets), np.uint8)
        written = np.frombuffer(output, np.uint8)
        assert np.array_equal(written, sent * (written != 0))
        assert all(packet in output for packet in arriving)


@pytest.mark.parametrize("seed", range(16))
def test_a_stop_at_any_moment_counts_as_the_streams_end_would(seed, tmp_path):
    code, rng, truth = idspolar.load("short-light"), np.random.default_rng(seed), Truth()
    while "kept" not in truth.fates or rng.random() < 0.4:
        add_session(truth, code, rng)
    symbols = np.concatenate(truth.symbols).astype(np.float32)
    stops = sorted(rng.choice(np.arange(2, len(symbols)), rng.integers(1, 4), replace=False))

    def outcome(stops_at, path):
        receiver = idspolar.packet_rx(code, threads=1 + seed % 2)
        sink = receive_file(symbols[: stops[-1]], receiver, path, stops_at)
        names = (
            "packets_delivered",
            "packets_lost",
            "losses_uncertain",
            "frames_ok",
            "frames_failed",
        )
        written = path.read_bytes() if path.exists() else b""
        return [getattr(receiver, name)() for name in names], sink.is_whole(), written

    assert outcome(stops, tmp_path / "stopped") == outcome([], tmp_path / "ended")


def frame_at(code, offset, number, data=b"data"):
    """A one-frame packet from anywhere in a link, by docs/formats.md."""
    header = (0b110 << 29 | offset).to_bytes(4, "big") + number.to_bytes(2, "big")
    sync = np.unpackbits(np.frombuffer(bytes.fromhex("0bef61f6350a849d"), np.uint8))
    return 2.0 * np.r_[sync, code.encode(header + data)] - 1


def counts(code, counters):
    receiver = through_packet_rx(code, [frame_at(code, *each) for each in counters])[1]
    return receiver.packets_delivered(), receiver.packets_lost(), receiver.losses_uncertain()


@pytest.mark.parametrize("missed", [0, 3])
def test_a_restart_late_in_a_link_is_no_gap(code, missed):
    late = [((300 << 20) + 4 * i, 5000 + i) for i in range(3)]
    again = [(4 * i, i) for i in range(missed, 6)]
    assert counts(code, late + again) == (9 - missed, missed, 1)  # the late start is uncertain


def test_counters_that_wrap_are_followed(code):
    counters = [((4 * i) % 2**29, i % 2**16) for i in (2**27 - 3, 2**27 - 2, 2**27 + 1, 2**27 + 2)]
    assert counts(code, [(offset, (number + 9000) % 2**16) for offset, number in counters])[:2] == (
        4,
        2,
    )


def test_a_jump_that_nothing_explains_is_said_and_not_counted(code):
    assert counts(code, [(0, 0), (4, 1), (200 << 20, 40_000), ((200 << 20) + 4, 40_001)]) == (
        4,
        0,
        1,
    )


@pytest.mark.parametrize("turn", [1, 3, 10])
@pytest.mark.parametrize("starts", [(0, 0), (50, 90), (90, 50, 400)])
@pytest.mark.parametrize("sizes", [(4, 4, 4), (4, 9, 2), (9, 4, 30)])
def test_senders_that_take_turns_lose_nothing(code, turn, starts, sizes):
    counters = [
        (size * (start + i), start + i, bytes(size))
        for first in range(0, 3 * turn, turn)
        for start, size in zip(starts, sizes, strict=False)
        for i in range(first, first + turn)
    ]
    assert counts(code, counters)[:2] == (len(counters), 0)


def test_one_frame_from_late_in_a_link_writes_no_flood_of_zeros(code):
    data = frame_at(code, 500 << 20, 1234).astype(np.float32).tobytes()
    output, messages = run_command("decode", data=data, status=1)
    assert (output, f"byte {500 << 20}" in messages) == (b"data", True)


@pytest.mark.parametrize("idle", ["noise", "bits", "silence"])
def test_clean_bursts_about_a_frame_apart_count_no_failure(code, idle, rng):
    frames = frames_for(code, numbered(40))
    gaps = {"noise": rng.normal(size=frames.shape), "bits": rng.choice([-1, 1], frames.shape)}
    _, receiver, reports = through_packet_rx(code, np.hstack([frames, gaps.get(idle, 0 * frames)]))
    assert (receiver.packets_delivered(), {r["status"] for r in reports}) == (40, {"ok"})


def test_threads_give_the_same_reports_on_every_run(code, rng):
    worse = idspolar.Channel(0.02, 0.02, 0.025)
    symbols = worse.transmit(frames_for(code, [b"x"] * 150).ravel()[3000:], rng)
    runs = [through_packet_rx(code, symbols, threads=2, list_size=4) for _ in range(3)]
    outcomes = [[(r["status"], r.get("place"), r.get("packets")) for r in run[2]] for run in runs]
    assert outcomes[0] == outcomes[1] == outcomes[2]
    assert runs[0][1].packets_lost() > 5


def test_a_flowgraph_that_is_run_again_goes_on_counting(code):
    frames = frames_for(code, numbered(6))
    frames[2, 64:] = 0
    source, receiver = vector_source(frames[:3].ravel()), idspolar.packet_rx(code)
    graph = gr.top_block()
    graph.connect(source, receiver)
    graph.run()
    source.set_data(frames[3:].ravel().tolist())
    graph.run()
    assert (receiver.packets_delivered(), receiver.packets_lost()) == (5, 1)
