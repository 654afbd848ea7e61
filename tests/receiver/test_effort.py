"""What a frame may cost: one budget, a live source's backlog, and waiting for repair."""

import itertools
import threading
import time

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio import idspolar as our_blocks
from gnuradio.idspolar import _pace
from gnuradio.idspolar._tagged import PacketSource

import idspolar
from harness import curves
from harness.bursts import payloads
from harness.flowgraphs import run_with_reports, tagged_packets, vector_source
from harness.paced import PacedSource
from harness.traffic import troubled_stream, with_garbage
from idspolar import Modem, Packet, RadioPath, _core
from idspolar._base.diagnosis import Diagnosis, Kind
from idspolar._codec.code import native_code
from idspolar._receiver import burst_search, workers
from idspolar._receiver.chain import Receiver
from idspolar._receiver.effort import Allowance, Attempts, Decoders, Effort
from idspolar._receiver.frame import Frame
from idspolar._receiver.front_end import FrontEnd
from idspolar._receiver.modes.search import Context, mode_frames_in
from idspolar._waveform.bpsk import Bpsk
from idspolar._waveform.named_code import NamedCode


@pytest.mark.parametrize("name", ["bpsk-1/2, 20 bytes, calm", "gfsk-1/2, 60 bytes, calm"])
def test_the_stored_error_curves_hold(name):
    level, stored = next(iter(curves.stored_counts()[name].items()))
    arrived, wrong = np.sum([curves.CURVES[name](float(level), seed) for seed in range(2)], axis=0)
    assert curves.holds(arrived, sum(stored[:2]), 2), arrived
    assert wrong == 0


@pytest.mark.parametrize(("crc_bits", "most"), [(16, 256), (24, 320), (32, 1024)])
def test_all_attempts_at_a_frame_share_one_count_of_crc_tries(crc_bits, most, rng):
    code = idspolar.design(idspolar.Channel(0.001, 0.001, 0.01), 256, rate=0.7, crc_bits=crc_bits)
    native, ends = native_code(code), [_core.BoundaryPrior(each, [1]) for each in (0, 256)]
    decoder, budget = _core.FrameDecoder(native, 32, 1, True), _core.FrameBudget(native, 32, 0)

    def decodes(values):
        result = decoder.decode(values.astype("f4"), *ends, 0, _core.Depth.lists, budget, False)
        return result.status == "ok"

    good = 2.0 * code.encode(b"good") - 1
    assert budget.crc_tries_left() == most
    assert sum(decodes(good) for _ in range(most - 1)) == most - 1
    assert not decodes(rng.normal(good, 1.2))
    assert (budget.crc_tries_left(), decodes(good)) == (0, False)


@pytest.fixture
def decodes(monkeypatch):
    """The attempts that each decode belongs to, and its depth."""
    seen, decode = [], Attempts.decode

    def watched(attempts, *arguments):
        seen.append((attempts, arguments[5]))
        return decode(attempts, *arguments)

    monkeypatch.setattr(Attempts, "decode", watched)
    return seen


@pytest.mark.parametrize("code", [None, "radio-half"])
def test_one_time_budget_ends_a_frames_ladder(code, decodes, rng):
    modem = Modem(code)
    burst = with_garbage(modem.modulate(rng.bytes(250)), 0.25, rng)
    samples, counts = RadioPath("calm", 8).transmit(np.pad(burst, 3000), rng), []
    for budget in (0, 1e-6):
        receiver = our_blocks.modem_rx(code, time_budget=budget)
        run_with_reports(vector_source(samples), receiver)
        counts.append(sum(attempts is decodes[-1][0] for attempts, _ in decodes))
        assert receiver.frames_failed() == 1
    assert counts[0] > counts[1] == 1


def test_a_search_gets_half_of_the_time_above_the_reserve_or_none(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])

    def seconds_after(waited):
        search = workers.Search(Allowance(Decoders(Effort())), slack=2)
        now[0] += waited
        search.run(lambda _: [])
        for steps in itertools.count():
            now[0] += 1 / 64
            if search.allowance.is_overdue():
                return steps / 64

    allowed = [*map(seconds_after, (0, 1, 1.35, 1.5, 3))]
    assert allowed == [int(64 * seconds) / 64 for seconds in (0.7, 0.2, 0.1, 0, 0)]


def test_a_hopeless_frame_leaves_time_for_those_behind_it_in_one_search(monkeypatch, rng):
    now, decode = [0.0], Attempts.decode

    def slow_to_fail(*arguments):
        result = decode(*arguments)
        now[0] += 10 * (result.status != "ok")
        return result

    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr(Attempts, "decode", slow_to_fail)
    bursts = [Modem().modulate(rng.bytes(100)) for _ in range(3)]
    bursts[0] = with_garbage(bursts[0], 0.4, rng)
    samples = RadioPath("calm", 8).transmit(np.pad(np.concatenate(bursts), 3000), rng)
    heard = FrontEnd(None, 4, False, reads_preambles=False).bursts_in(samples)
    burst = max(heard, key=lambda each: len(each.detections))
    (allowance := Allowance(Decoders(Effort()))).limit_to(25)
    frames = mode_frames_in(burst, Context(allowance))
    assert ([each.result.ok for each in frames], allowance.was_cut) == ([False, True, True], True)


def test_a_carrier_is_sensed_until_its_frames_are_out(monkeypatch, rng):
    may_search, run = threading.Event(), workers.Search.run
    monkeypatch.setattr(workers.Search, "run", lambda *each: may_search.wait() and run(*each))
    monkeypatch.setattr(workers.Workers, "_slack", lambda *_: 1e3)
    without_a_preamble = Modem().modulate(bytes(250))[1000:]
    receiver = Receiver(None, 4)
    receiver.keep_pace()
    receiver.push(RadioPath("calm", 8).transmit(np.pad(without_a_preamble, (3000, 60_000)), rng))
    sensed = [receiver.senses_a_carrier()]
    may_search.set()
    packets = [each.payload for each in receiver.collect() if isinstance(each, Packet)]
    assert ([*sensed, receiver.senses_a_carrier()], packets) == ([True, False], [bytes(250)])


def test_a_backlog_costs_only_the_hard_frames_and_is_reported(monkeypatch):
    scene, outcomes = troubled_stream(12, 6, 0.3), []
    for slack in (1e3, 0):
        monkeypatch.setattr(workers.Workers, "_slack", lambda *_, slack=slack: slack)
        receiver = Receiver(None, 4)
        receiver.keep_pace()
        events = receiver.push(scene.samples) + receiver.finish()
        arrived = scene.score(each.payload for each in events if isinstance(each, Packet))[0]
        kinds = {each.kind for each in events if isinstance(each, Diagnosis)}
        outcomes.append((arrived >= len(scene.packets) - (not slack), Kind.EFFORT_CUT in kinds))
    assert outcomes == [(True, False), (True, True)]


def test_only_a_source_that_keeps_time_is_live(monkeypatch):
    live = []
    monkeypatch.setattr(Receiver, "keep_pace", lambda _: live.append(True))
    samples = np.zeros(30_000, np.complex64)

    def is_live(*upstream):
        live.clear()
        run_with_reports(*upstream, our_blocks.modem_rx())
        return live == [True]

    class Slow(gr.sync_block):
        def work(self, inputs, outputs):
            time.sleep(0.03)
            outputs[0][:] = inputs[0]
            return len(outputs[0])

    def slow():
        return Slow("slow", [np.complex64], [np.complex64])

    assert not is_live(vector_source(samples), slow())
    assert is_live(vector_source(samples), blocks.throttle(8, 1e5))
    assert is_live(PacedSource([samples], 1e5))

    def slow_packets():
        left = iter([b"one", b"two", b"three"])
        return PacketSource("mine", "packet_len", lambda: time.sleep(0.03) or next(left, b""))

    assert not is_live(slow_packets(), our_blocks.modem_tx(), slow())
    sender = our_blocks.packet_tx("radio-half"), our_blocks.bpsk_tx()
    assert not is_live(slow_packets(), *sender, slow())
    (throttle := blocks.throttle(8, 1e4)).set_max_noutput_items(500)
    assert is_live(slow_packets(), our_blocks.modem_tx(), throttle)


def test_a_source_that_is_faster_than_the_receiver_is_not_live(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])

    def turns(waits, works):
        pace, answers = _pace.Pace([("mine", True)]), []
        for _ in range(20):
            now[0] += waits
            answers.append(pace.turns_live())
            now[0] += works
            pace.note_work()
        return sum(answers)

    assert (turns(0.002, 0.003), turns(0.003, 0.002)) == (0, 1)


def test_a_live_source_gets_its_packets_through_drops_and_garbage():
    scene = troubled_stream(20, 6, 0.3)
    sink, _ = run_with_reports(PacedSource(scene.parts, 4e5), our_blocks.modem_rx())
    assert tagged_packets(sink) == scene.packets


def test_a_remote_control_is_not_searched_and_a_frame_right_behind_it_is(monkeypatch, rng):
    searched, search = [], burst_search.mode_frames_in
    monkeypatch.setattr(
        burst_search, "mode_frames_in", lambda b, c: searched.append(b) or search(b, c)
    )
    keyed = np.repeat(rng.integers(2, size=400), 100) * np.exp(0.1j * np.arange(40_000))
    assert payloads(Modem(), RadioPath("calm", 20).transmit(np.pad(keyed, 9000), rng)) == []
    assert all(len(burst.detections) < 3 for burst in searched)
    # With its preamble cut off, only a search finds it.
    late = Modem().modulate(packet := rng.bytes(250))[4 * 250 :]
    both = np.concatenate([keyed / 8, np.zeros(6000), late])
    assert payloads(Modem(), RadioPath("calm", 20).transmit(np.pad(both, 9000), rng)) == [packet]


def with_repair(code, damage, threads, rng):
    """Ten frames and two to repair them. `damage` has the share of garbage in some."""
    if code:
        packet, modem, period = rng.bytes(2400), Modem(code, repair=0.2), 4160
    else:
        packet, modem, period = rng.bytes(4750), Modem(repair=0.2, sender=1), 8896
    frames = np.split(modem.modulate(packet), 4 * period * np.arange(1, 12))
    for index, share in damage.items():
        frames[index] = with_garbage(frames[index], share, rng)
    samples = RadioPath("calm", 8).transmit(np.pad(np.concatenate(frames), 3000), rng)
    receiver = Receiver(code and NamedCode(idspolar.load(code), Bpsk()), 4, threads=threads)
    events = receiver.push(samples) + receiver.finish()
    failed = sum(not each.result for each in events if isinstance(each, Frame))
    return [each.payload for each in events if isinstance(each, Packet)] == [packet], failed


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("code", [None, "radio-half"])
def test_repair_spares_frames_the_slow_attempts(code, threads, decodes, rng):
    assert with_repair(code, {2: 0.2, 6: 0.2}, threads, rng) == (True, 2)
    assert _core.Depth.thorough not in {depth for _, depth in decodes}


@pytest.mark.parametrize("hard", [[2, 5, 7], [2, 5, 10], [1, 3, 5, 11]])
@pytest.mark.parametrize("code", [None, "radio-half"])
def test_frames_get_them_if_repair_is_not_enough(code, hard, monkeypatch, rng):
    """Here only the slow attempts see these frames as they are."""
    decode, seen = Attempts.decode, []

    def blinded(attempts, code, bits, values, ends, rotation, depth, *rest):
        result = decode(attempts, code, bits, values, ends, rotation, depth, *rest)
        seen.extend({result.payload} - {*seen} if result.status == "ok" else ())
        if (
            result.status == "ok"
            and seen.index(result.payload) in hard
            and depth is not _core.Depth.thorough
        ):
            return decode(attempts, code, bits, rng.permutation(values), ends, rotation, depth)
        return result

    monkeypatch.setattr(Attempts, "decode", blinded)
    assert with_repair(code, {}, 1, rng) == (True, len(hard))


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("hard", [[70], [68, 70, 73, 76], [69, 72, 75, 80], [69, 72, 75, 81]])
def test_symbols_get_the_slow_passes_only_if_repair_is_not_enough(hard, threads, rng):
    """Eighty frames and two to repair them. Only the burst passes correct a change of polarity."""
    code = native_code(idspolar.load("short-light"))
    sender, packets = _core.Transmitter(code, False, 0.025), [rng.bytes(70) for _ in range(80)]
    bits = b"".join(sender.send_packet(each) for each in packets) + sender.repair()
    frames = (2.0 * np.frombuffer(bits, np.uint8) - 1).reshape(-1, 64 + 1024).astype(np.float32)
    frames = frames[:82]
    frames[hard, 64 + 320 : 64 + 640] *= -1
    receiver = _core.Receiver(code, 32, threads, 0, True)
    events = receiver.push(frames.ravel()) + receiver.finish()
    assert [e.payload for e in events if isinstance(e, _core.PacketEvent)] == packets
    failed = [e for e in events if isinstance(e, _core.FrameEvent) and e.result.status != "ok"]
    assert len(failed) == len({*hard} - {81})
