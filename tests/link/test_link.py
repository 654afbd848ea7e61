"""The link's promises, one at a time."""

import copy
import random

import pytest

from idspolar._core import LossAmbiguity
from idspolar._link import bodies, senders
from idspolar._link.sender import FileSender, Sender
from idspolar._waveform.mode_burst import BurstModulator
from idspolar._waveform.modes import find_mode
from mode_link_support import LADDERS, Listener

HALF = LADDERS[1]


def packets_of(sizes, seed=0):
    generator = random.Random(seed)
    return [generator.randbytes(size) for size in sizes]


def bursts_of(packets, sender=None, capacities=HALF):
    sender = sender or Sender(7)
    return [sender.frames(packet, capacities) for packet in packets]


def placed(packets):
    offset = 0
    for number, packet in enumerate(packets):
        yield number, offset, packet
        offset += len(packet)


@pytest.fixture(scope="module")
def long_run():
    """Its headers are all short, as a longer one would need a longer frame."""
    sender = Sender(7)
    return [sender.frames(n.to_bytes(250, "big"), HALF) for n in range(100_000)]


def test_a_header_is_six_bytes_however_long_the_sender_runs(long_run):
    assert {tuple(map(len, burst)) for burst in long_run} == {(256,)}
    assert {len(body) for (body,) in bursts_of([b""] * 3000)} == {6}


def test_a_packet_takes_few_symbols_at_every_size():
    sender, burst = Sender(7), BurstModulator(find_mode("bpsk-1/2"), 2)
    for size in [1 << 20, *range(2100), 65_535]:
        assert burst.length(sender.frames(bytes(size), HALF)) / 2 <= 450 + 20 * size


@pytest.mark.parametrize(
    ("arguments", "words"),
    [((65536,), "sender is 65536"), (("a",), "sender is 'a'"), ((1, 1.5), "repair is 1.5")],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        Sender(*arguments)


def test_a_packet_that_is_too_long_is_refused_and_takes_no_number():
    sender = Sender()
    with pytest.raises(ValueError, match="1048577 bytes"):
        sender.frames(bytes((1 << 20) + 1), HALF)
    assert Listener().hear(sender.frames(b"a", HALF)).placed == [(0, 0, b"a")]
    assert len({Sender().number for _ in range(20)}) > 10


def test_counters_stay_exact_through_wraps_with_losses_copies_and_late_packets(long_run):
    order = [*range(2040), *range(2110, 4000), 2047, 2100, 3000, *range(5000, 9000), 4500]
    heard = Listener().hear(*(long_run[n] for n in order)).finish()
    assert heard.placed == [(n, 250 * n, n.to_bytes(250, "big")) for n in order[:-1]] + [
        heard.placed[-1]
    ]
    # The last is more than a period late, and says so.
    assert heard.ambiguities == [LossAmbiguity.jump]
    assert heard.link.packets_lost() == 68 + 1000


@pytest.mark.parametrize("size", [0, 256])
def test_beacons_that_repeat_with_the_counters_are_not_taken_for_copies(size):
    capacities = [6, 262, 512]
    bursts = bursts_of([bytes(size)] * 5000, capacities=capacities)
    heard = Listener().hear(*bursts[:4500], *bursts[4503:]).finish()
    assert heard.placed[-1][:2] == (4999, 4999 * size)
    assert (heard.link.packets_lost(), heard.ambiguities) == (3, [])


@pytest.mark.parametrize("silence", [0, 3000 * 5000])
def test_a_gap_that_wraps_the_number_is_uncertain(long_run, silence):
    heard = Listener().hear(*long_run[:2100]).wait(silence).hear(long_run[5100])
    assert heard.ambiguities == [LossAmbiguity.hidden_packets]


def test_a_lost_packet_that_wraps_the_offset_is_uncertain_until_a_long_header_comes():
    packets = packets_of([600_000, 250, 1 << 20, 250, 230])
    first, second, _, *rest = bursts_of(packets)
    heard = Listener().hear(first, second, *rest)
    assert (heard.ambiguities, heard.link.packets_lost()) == ([LossAmbiguity.hidden_packets], 1)
    assert heard.placed[-1] == list(placed(packets))[-1]


def test_a_late_joiner_learns_the_whole_counters_from_a_long_header():
    packets = [bytes(250)] * 3000 + packets_of([230, 250])
    bursts = bursts_of(packets)
    heard = Listener().hear(bursts[2990], bursts[3000], bursts[3001], bursts[2995]).finish()
    assert [each[:2] for each in heard.placed[1:]] == [
        (3000, 750_000),
        (3001, 750_230),
        (2995, 748_750),
    ]
    assert (heard.ambiguities, heard.link.packets_lost()) == ([LossAmbiguity.joined_late], 8)


@pytest.mark.parametrize(
    ("first", "silence", "lost", "ambiguities"),
    [(200, 0, 200, []), (900, 0, 0, [LossAmbiguity.joined_late]), (900, 900 * 500, 900, [])],
)
def test_packets_before_the_first_count_if_they_had_time(
    long_run, first, silence, lost, ambiguities
):
    heard = Listener().wait(silence).hear(long_run[first]).finish()
    assert (heard.link.packets_lost(), heard.ambiguities) == (lost, ambiguities)


def test_a_restart_is_no_loss_even_if_it_begins_as_before():
    before, after = [b"hello", b"one", b"two", b"three"], [b"hello", b"one", b"new", b"x", b"y"]
    bursts = bursts_of(after)
    heard = Listener().hear(*bursts_of(before), *bursts[:3], bursts[4]).finish()
    assert [each.payload for each in heard.deliveries] == before + after[:3] + after[4:]
    assert [each.is_copy for each in heard.deliveries[4:]] == [True, True, False, False]
    assert [each.stream for each in heard.deliveries] == [0] * 6 + [1] * 2
    assert (heard.link.packets_lost(), heard.ambiguities) == (1, [])


def test_a_restart_after_a_long_run_counts_its_own_losses(long_run):
    heard = Listener().hear(*long_run[:3000], *bursts_of(packets_of([250] * 5))[2:]).finish()
    assert heard.placed[-1][:2] == (4, 1000)
    assert (heard.link.packets_lost(), heard.ambiguities) == (2, [])


def test_two_senders_with_one_number_are_told_apart_and_reported():
    ours, theirs = packets_of([1200] * 9, 1), packets_of([1200] * 9, 2)
    heard = Listener()
    for pair in zip(bursts_of(ours), bursts_of(theirs), strict=True):
        heard.hear(*zip(*pair, strict=True))
    assert sorted(heard.finish().placed) == sorted([*placed(ours), *placed(theirs)])
    assert (heard.link.packets_lost(), heard.ambiguities) == (0, [LossAmbiguity.several_senders])


def test_a_packet_whose_parts_do_not_match_its_crc_is_lost():
    first, second = Sender(7).frames(bytes(600), HALF)
    heard = Listener().hear([first, second[:-1] + b"x"]).finish()
    assert (heard.placed, heard.link.broken_packets()) == ([], 1)


def test_a_broken_packet_counts_once_its_frames_are_overdue_and_until_they_come():
    (packet,) = packets_of([2000])
    *most, last = Sender(7).frames(packet, HALF)
    heard = Listener(live=True).hear(most)
    assert heard.link.packets_lost() == 0
    assert heard.wait(200_000).link.packets_lost() == 1
    assert heard.hear([last]).link.packets_lost() == 0
    assert heard.placed == [(0, 0, packet)]
    assert heard.deliveries[0].tags == (*most, last)


def test_a_packet_that_comes_partly_in_each_of_two_modes_is_put_together():
    (packet,) = packets_of([1500])
    one, other = (Sender(7).frames(packet, each) for each in LADDERS[:2])
    assert Listener().hear(one[:3], other[1:]).placed == [(0, 0, packet)]


def test_failed_frames_are_uncertain_unless_a_gap_accounts_for_them():
    ours, theirs = bursts_of(packets_of([9, 3000, 9])), bursts_of([b"a"], Sender(8))
    heard = Listener().hear(ours[0]).fail(len(ours[1])).hear(theirs[0], ours[2])
    assert copy.deepcopy(heard).finish().ambiguities == []
    heard.fail(1).finish()
    assert (heard.ambiguities, heard.link.packets_lost()) == ([LossAmbiguity.stray_frames], 2)


def test_a_stray_frame_is_reported_before_the_end(long_run):
    heard = Listener().hear(long_run[0]).fail(1).hear(*long_run[1:1100])
    assert (heard.ambiguities, heard.link.packets_lost()) == ([LossAmbiguity.stray_frames], 0)


def test_a_body_of_a_later_format_is_reported():
    heard = Listener().hear([b"\0\7\xd0 and more"])
    assert (heard.placed, heard.ambiguities) == ([], [LossAmbiguity.stray_frames])
    assert "0xd0" in str(heard.diagnoses[0])


def test_senders_are_forgotten_with_their_losses_counted():
    heard, all_bursts = Listener(), []
    for number in range(senders.MOST_SENDERS + 10):
        all_bursts.append(bursts_of([bytes(600), b"next"], Sender(number)))
        heard.hear(all_bursts[-1][0][1:])
    assert len(heard.link._sources) == senders.MOST_SENDERS
    heard.hear(all_bursts[0][1])
    assert heard.ambiguities == [LossAmbiguity.jump]
    assert heard.link.packets_lost() == len(all_bursts)


def test_the_bytes_held_are_bounded(monkeypatch):
    monkeypatch.setattr(senders, "MOST_BYTES", 1 << 20)
    heard = Listener()
    for number in range(20):
        heard.hear(*(burst[1:] for burst in bursts_of([bytes(50_000)] * 2, Sender(number))))
    assert len(heard.link._sources) < 10
    assert heard.finish().link.packets_lost() == 40


def file_frames(data, repair=0.0, step=700):
    sender = FileSender(Sender(7, repair), HALF)
    pieces = [sender.write(data[at : at + step]) for at in range(0, len(data), step)]
    return [body for piece in pieces for body in piece] + sender.end()


@pytest.mark.parametrize("size", [0, 250, 507, 508, 5000])
def test_a_files_last_frame_says_that_it_is_the_end(size):
    (data,) = packets_of([size])
    frames = file_frames(data)
    heard = Listener().hear(frames).finish()
    assert b"".join(each.payload for each in heard.deliveries) == data
    assert [each.is_end for each in heard.deliveries] == [False] * (len(frames) - 1) + [True]
    assert all(each.announces_end and (each.payload or not size) for each in heard.deliveries)
    assert {len(body) for body in frames[:-1]} <= {HALF[-1]}
    assert heard.ambiguities == []


def test_a_cut_file_is_reported_once():
    heard = Listener().hear(file_frames(bytes(5000))[:-1]).fail(1).finish().finish()
    assert heard.ambiguities == [LossAmbiguity.end_missing]


def test_a_pause_sends_all_that_is_held_and_then_the_end_needs_a_frame():
    sender = FileSender(Sender(7, 0.1), HALF)
    assert sender.write(b"abc") == []
    heard = Listener().hear(sender.pause()[1:])
    assert (heard.placed, sender.pause()) == ([(0, 0, b"abc")], [])
    heard.hear(sender.end()).finish()
    assert (heard.placed[1:], heard.deliveries[1].is_end, heard.ambiguities) == (
        [(1, 3, b"")],
        True,
        [],
    )


@pytest.mark.parametrize(("ratio", "count", "repairs"), [(0.1, 1, 1), (0.1, 30, 3), (1, 5, 5)])
def test_repair_frames_are_a_share_of_the_data_frames(ratio, count, repairs):
    sender = Sender(7, ratio)
    assert {len(burst) for burst in bursts_of([b"a"] * count, sender)} == {1}
    assert (sender.owes_repair, len(sender.repair())) == (True, repairs)
    assert (sender.owes_repair, sender.repair(), Sender().repair()) == (False, [], [])


def test_a_long_file_tolerates_an_outage_in_each_block():
    (data,) = packets_of([300_000])
    frames, heard = file_frames(data, 0.1, 1 << 16), Listener()
    for index, body in enumerate(frames):
        heard.fail(1) if 3 <= index % bodies.MOST_SHARDS < (
            27 if index < 512 else 19
        ) else heard.hear([body])
    assert b"".join(each.payload for each in heard.finish().deliveries) == data
    assert (heard.link.frames_rebuilt(), heard.link.packets_lost(), heard.ambiguities) == (
        64,
        0,
        [],
    )


def block_with_a_loss():
    sender, packets = Sender(7, 0.1), packets_of([5, 300, 0, 40])
    bursts = bursts_of(packets, sender)
    return list(placed(packets)), [bursts[0], *bursts[2:]], sender.repair()


def test_packets_behind_a_loss_wait_for_repair_and_come_in_order():
    sent, bursts, repairs = block_with_a_loss()
    heard = Listener().hear(*bursts).wait(300_000)
    assert (heard.placed, heard.link.packets_lost()) == (sent[:1], 0)
    assert heard.hear(repairs).placed == sent
    assert (heard.deliveries[1].tags, heard.deliveries[1].rebuilt) == (tuple(bursts[1]), (True,))


@pytest.mark.parametrize(
    "give_up",
    [
        lambda heard: heard.wait(1_000_000),
        lambda heard: (heard.link.go_live(), heard.wait(60_000)),
        lambda heard: heard.take(heard.link.stop_waiting_for_repair()),
    ],
)
def test_waiting_ends_and_later_repair_still_helps(give_up):
    sent, bursts, repairs = block_with_a_loss()
    give_up(heard := Listener().hear(*bursts))
    assert (heard.placed, heard.link.packets_lost()) == ([sent[0], *sent[2:]], 1)
    assert (heard.hear(repairs).placed[-1], heard.link.packets_lost()) == (sent[1], 0)


def test_a_live_receiver_waits_while_frames_fail():
    sent, bursts, repairs = block_with_a_loss()
    assert Listener(live=True).hear(*bursts).fail(40).hear(repairs).placed == sent


def test_frames_of_two_runs_rebuild_nothing():
    first, second = Sender(7, 0.1), Sender(7, 0.1)
    heard = Listener().hear(first.frames(b"one", HALF))
    bursts_of([b"two", b"six"], second)
    assert heard.hear(second.repair()).finish().placed == [(0, 0, b"one")]


def test_repair_frames_fit_a_mode_with_shorter_frames():
    sender, packets, small = Sender(7, 0.5), packets_of([800, 20]), LADDERS[0]
    sender.frames(packets[0], LADDERS[-1])
    frames = sender.frames(packets[1], small) + sender.repair()
    assert max(map(len, frames)) <= 256
    assert Listener().hear(frames).placed == list(placed(packets))


def test_a_checkpoint_is_independent_and_shares_the_tags():
    class Uncopyable:
        def __deepcopy__(self, memo):
            raise AssertionError

    sent, bursts, repairs = block_with_a_loss()
    link = senders.Senders()
    for (body,) in bursts:
        link.add(body, Uncopyable(), 0, 0)
    saved = copy.deepcopy(link)
    link.finish()
    assert [each.payload for each in saved.add(repairs[0], None, 0, 0)] == [s[2] for s in sent[1:]]
    assert (link.packets_lost(), saved.packets_lost()) == (1, 0)
