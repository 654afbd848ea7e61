import random
from statistics import fmean

import numpy as np
import pytest

from harness.network import Network, reliable_transfer
from idspolar import Modem, RadioPath
from idspolar._station.airtime import airtime
from idspolar._station.events import Burst, Delivery, Fate, Heard, Key, Notice, Outcome
from idspolar._station.settings import Settings
from idspolar._station.station import Station
from idspolar._waveform.modes import MODES


def station(seed=0, **settings):
    return Station(Settings(1000, **settings), 7, None, False, random.Random(seed), 0)


def timeline(station, now=0, until=1000):
    events = []
    while station.wake_at < until:
        now = max(now, station.wake_at)
        events += [(round(now, 6), event) for event in station.advance(now)]
    return events


@pytest.mark.parametrize("mode", MODES)
def test_airtime_is_that_of_the_modems_bursts(mode):
    for size in 0, 20, 250, 3000:
        samples = len(Modem(mode=mode).modulate(bytes(size)))
        assert 0 <= airtime(MODES[mode], size) - samples / 4 <= 1


def test_the_transmitter_is_keyed_round_the_bursts():
    own = station(persistence=255, key_up_delay=0.3, tail_time=0.1, latency=0.05, lead_in=200)
    own.send(b"one", 0)
    own.send(b"two", 0, MODES["qpsk-1/2"])
    bursts = Burst(b"one", MODES["bpsk-1/2"], 200), Burst(b"two", MODES["qpsk-1/2"], 0)
    end = 0.3 + 0.05 + (200 + sum(airtime(each.mode, 3) for each in bursts)) / 1000 + 0.1
    assert [each for each in timeline(own) if not isinstance(each[1], Outcome)] == [
        (0, Key(True)),
        *((0.3, burst) for burst in bursts),
        (round(end, 6), Key(False)),
    ]


def test_slots_are_taken_with_kisss_chance():
    waits = []
    for seed in range(1000):
        (own := station(seed, persistence=63, slot_time=1)).send(b"a", 0)
        waits.append(timeline(own)[0][0])
    assert (waits.count(0), fmean(waits)) == (
        pytest.approx(250, abs=45),
        pytest.approx(3, abs=0.35),
    )


@pytest.mark.parametrize(("is_duplex", "start"), [(False, 60), (True, 0)])
def test_a_busy_channel_is_waited_for_but_not_for_ever(is_duplex, start):
    own = station(full_duplex=is_duplex)
    own.sense(True)
    own.send(b"a", 0)
    events = timeline(own)
    assert ((start, Key(True)) in events, (start, Notice.CHANNEL_BUSY) in events) == (
        True,
        not is_duplex,
    )


def test_no_transmission_outlasts_the_limit():
    own = station(longest_transmission=12)
    assert own.send(bytes(1000), 0)[0].fate is Fate.TOO_LONG
    for _ in range(9):
        own.send(bytes(250), 0)
    events = timeline(own)
    keyed = np.diff([at for at, event in events if isinstance(event, Key)])[::2]
    assert (len(keyed), max(keyed) <= 12) == (5, True)
    assert sum(isinstance(event, Burst) for _, event in events) == 9


def test_it_is_deaf_to_itself_alone():
    heard = [station().hear(Heard(b"a", sender, None, 9), 0) for sender in (7, 8)]
    assert heard == [[], [Delivery(b"a")]]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"persistence": 256}, "persistence is 256"),
        ({"slot_time": -1}, "slot_time is -1"),
        ({"longest_transmission": 2}, "give 6 s or more"),
    ],
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(ValueError, match=words):
        station(**settings)


def test_a_real_modem_waits_for_the_end_of_anothers_long_burst():
    network = Network(2, RadioPath("calm", 10, symbol_rate=9600), 0)
    network.send(0, first := bytes(1500))
    network.run(is_done=lambda: len(network.nodes[0].to_send))
    network.run(network.now + 0.1)
    network.send(1, b"second")
    network.run(network.now + 4)
    assert [node.received for node in network.nodes] == [[b"second"], [first]]


def test_real_modems_carry_packets_across_an_outage(rng):
    packets = [rng.bytes(500) for _ in range(12)]
    network = reliable_transfer(RadioPath("cheap", 5, symbol_rate=9600), packets, 0, (2, 12))
    assert (network.nodes[1].received, network.now > 12) == (packets, True)
    assert "qpsk-2/3" in network.nodes[0].modes
