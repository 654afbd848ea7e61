"""Random traffic against a plain model."""

import random
from collections import Counter

import pytest

from idspolar._link.bodies import read_body
from mode_link_support import Listener, traffic


def interleaved(rng, lists):
    turns = list(map(iter, lists))
    order = [turn for turn, items in zip(turns, lists, strict=True) for _ in items]
    rng.shuffle(order)
    return [next(turn) for turn in order]


def disordered(rng, items, loss, copies, reach):
    kept = [
        (index + rng.uniform(0, reach), item)
        for index, item in enumerate(items)
        for _ in range((rng.random() >= loss) * (1 + (rng.random() < copies)))
    ]
    return [item for _, item in sorted(kept, key=lambda each: each[0])]


def keys(heard):
    return [(each.sender, each.number, each.offset, each.payload) for each in heard.deliveries]


def losses(heard_of, delivered):
    """No receiver can know of packets after the last that it has heard of."""
    newest = {}
    for sender, number, *_ in heard_of:
        newest[sender] = max(newest.get(sender, 0), number + 1)
    return sum(newest.values()) - len(set(delivered))


@pytest.mark.parametrize("seed", range(30))
def test_bursts_lost_copied_and_reordered_are_counted_exactly_all_along(seed):
    rng = random.Random(seed)
    senders = rng.sample(range(1 << 16), rng.choice([1, 3, 30]))
    sent = interleaved(rng, [traffic(rng, each, 150 // len(senders)) for each in senders])
    heard, expected = Listener(), []
    for burst in disordered(rng, sent, 0.2, 0.2, rng.choice([0, 5, 200])):
        expected.append(burst.key)
        assert heard.hear(burst.bodies).link.packets_lost() == losses(expected, expected)
    assert (keys(heard.finish()), heard.ambiguities) == (expected, [])


@pytest.mark.parametrize("seed", range(3))
def test_so_they_are_when_the_counters_wrap(seed):
    rng = random.Random(seed)
    bursts = disordered(rng, traffic(rng, 1, 5000), 0.2, 0.05, 40)
    heard = Listener().hear(*(burst.bodies for burst in bursts)).finish()
    expected = [burst.key for burst in bursts]
    assert (keys(heard), heard.ambiguities) == (expected, [])
    assert heard.link.packets_lost() == losses(expected, expected)


@pytest.mark.parametrize("seed", range(30))
def test_a_packet_comes_if_all_its_frames_do_in_any_order(seed):
    rng = random.Random(seed)
    sent = interleaved(rng, [traffic(rng, each, 40) for each in range(3)])
    frames = [(each.key, body) for each in sent for body in each.bodies]
    came = disordered(rng, frames, 0.1, 0.1, rng.choice([0, 5, 50]))
    heard = Listener().hear([body for _, body in came]).finish()
    counts = Counter(key for key, _ in set(came))
    whole = {each.key for each in sent if counts[each.key] == len(each.bodies)}
    assert set(keys(heard)) == whole
    assert sum(not each.is_copy for each in heard.deliveries) == len(whole)
    assert heard.link.packets_lost() == losses(counts, whole)
    assert heard.link.broken_packets() == len(counts) - len(whole)


@pytest.mark.parametrize("seed", range(30))
def test_restarts_whose_first_packet_is_heard_leave_the_count_exact(seed):
    rng, heard, expected, lost = random.Random(seed), Listener(), [], 0
    for _ in range(6):
        first, *rest = traffic(rng, 1, rng.randint(1, 30), least=4)
        came = [first, *disordered(rng, rest, 0.2, 0.1, 0)]
        heard.hear(*(each.bodies for each in came))
        expected += (run := [each.key for each in came])
        lost += losses(run, run)
    assert keys(heard.finish()) == expected
    assert heard.ambiguities or heard.link.packets_lost() == lost


def spare_what_repair_needs(rng, bodies):
    """Loses as many frames of each block as it can rebuild, or fewer. Also the data frames lost."""
    blocks, kept, lost = {}, set(), 0
    for body in bodies:
        frame = read_body(body)[1]
        shard = ("repair", frame.repair_index) if hasattr(frame, "piece") else frame.data_index
        blocks.setdefault(frame.block, {}).setdefault(shard, []).append(body)
    for shards in blocks.values():
        repairs = sum(isinstance(shard, tuple) for shard in shards)
        gone = rng.sample(list(shards), rng.choice([repairs, rng.randint(0, repairs)]))
        lost += sum(isinstance(shard, int) for shard in gone)
        kept.update(body for shard in shards if shard not in gone for body in shards[shard])
    return kept, lost


@pytest.mark.parametrize("seed", range(30))
def test_repair_gives_every_packet_once_and_in_order_through_changes_of_mode(seed):
    rng = random.Random(seed)
    runs = [traffic(rng, each, 60, rng.choice([0.1, 0.3, 1])) for each in range(3)]
    frames = [[body for each in run for body in each.bodies] for run in runs]
    kept, lost = zip(*(spare_what_repair_needs(rng, each) for each in frames), strict=True)
    heard = Listener().hear([b for b in interleaved(rng, frames) if any(b in k for k in kept)])
    for number, run in enumerate(runs):
        assert [key for key in keys(heard) if key[0] == number] == [each.key for each in run]
    assert heard.finish().ambiguities == []
    assert (heard.link.packets_lost(), heard.link.frames_rebuilt()) == (0, sum(lost))


@pytest.mark.parametrize("seed", range(30))
def test_whatever_happens_no_packet_is_wrong_and_none_that_came_is_kept_back(seed):
    rng = random.Random(seed)
    runs = [traffic(rng, rng.randrange(2), 25, rng.choice([0, 0.3, 1])) for _ in range(5)]
    frames = [[(each.key, body) for each in run for body in each.bodies] for run in runs]
    mixed = interleaved(rng, frames[:2]) + [each for run in frames[2:] for each in run]
    came = disordered(rng, mixed, 0.15, 0.1, rng.choice([0, 10]))
    heard = Listener(live=seed % 2).hear([body for _, body in came]).finish()
    sent, bodies = [each for run in runs for each in run], {body for _, body in came}
    assert set(keys(heard)) <= {each.key for each in sent}
    assert set(keys(heard)) >= {each.key for each in sent if bodies.issuperset(each.bodies)}
    assert heard.link.packets_lost() >= heard.link.broken_packets() >= 0
