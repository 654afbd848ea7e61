"""QPSK and GFSK, with GNU Radio's own blocks at the other end."""

from functools import partial

import numpy as np
import pytest
from gnuradio import digital, idspolar

from harness import bursts, stock_modems
from harness.flowgraphs import (
    collect,
    run_with_reports,
    tagged_packets,
    tagged_source,
    vector_source,
)
from harness.radio import link_bits
from idspolar import Modem, RadioPath
from link_support import numbered

CODE = idspolar.load("radio-half")
PACKETS = numbered(4)


def delivered(*chain):
    return tagged_packets(run_with_reports(*chain)[0])


@pytest.mark.parametrize(
    "modulator",
    [*(partial(stock_modems.gfsk_mod, index) for index in (0.4, 0.5, 0.6)), stock_modems.gmsk_mod],
    ids=["0.4", "0.5", "0.6", "gmsk"],
)
def test_modem_rx_hears_their_fsk_in_bursts_and_unbroken(modulator):
    send = stock_modems.stock_sender(CODE, modulator)
    scene = bursts.lone_bursts(send, 250, "cheap", 9, 4, 0)
    assert delivered(vector_source(scene.samples), idspolar.modem_rx(CODE, "gfsk")) == scene.packets

    air = idspolar.radio_path(RadioPath("cheap", 6, signal_power=1))
    chain = tagged_source(PACKETS), idspolar.packet_tx(CODE), modulator(), air
    assert delivered(*chain, idspolar.modem_rx(CODE, "gfsk")) == PACKETS


def test_gfsk_demod_hears_modem_tx():
    air = idspolar.radio_path(RadioPath("calm", 12))
    sender = tagged_source(PACKETS), idspolar.modem_tx(CODE, "gfsk")
    assert delivered(*sender, air, *stock_modems.gfsk_receiver(CODE)) == PACKETS


def test_the_gfsk_burst_has_gfsk_mods_frequencies():
    bits = np.pad(link_bits(CODE, PACKETS[:1]), 2)
    theirs = collect("c8", vector_source(bits), stock_modems.gfsk_mod())
    ours = Modem(CODE, "gfsk").modulate(PACKETS[0])
    theirs, ours = (np.angle(each[1:] * each[:-1].conj()) for each in (theirs, ours))
    theirs = theirs[100:-100]
    first = np.correlate(ours, theirs).argmax()
    np.testing.assert_allclose(ours[first : first + len(theirs)], theirs, atol=0.03)


def test_modem_rx_hears_their_qpsk():
    chain = tagged_source(PACKETS), idspolar.packet_tx(CODE), *stock_modems.qpsk_sender()
    samples = np.pad(collect("c8", *chain), 100)
    air = RadioPath("cheap", 6, signal_power=np.mean(np.abs(samples) ** 2))
    assert bursts.payloads(Modem(CODE, "qpsk"), air.transmit(samples, 1)) == PACKETS


def test_packet_rx_corrects_what_their_qpsk_loops_slip():
    samples = Modem(CODE, "qpsk").modulate(packet := bytes(range(250)) * 12)
    samples = RadioPath("calm", 7, carrier_offset=0, phase_noise=2.2).transmit(samples, 1)
    loops = stock_modems.qpsk_loops(0.02, 0.03)
    sink, reports = run_with_reports(
        vector_source(np.pad(samples, (0, 100))), *loops, idspolar.packet_rx(CODE, qpsk=True)
    )
    assert tagged_packets(sink) == [packet]
    assert "quarter_cycle" in {kind for report in reports for *_, kind in report["bursts"]}


@pytest.mark.parametrize("rotation", range(4))
def test_packet_rx_takes_qpsk_symbols_in_any_rotation_and_says_what_slipped(rotation, rng):
    pairs = link_bits(CODE, PACKETS[:2]).reshape(-1, 2)
    points = np.array(digital.constellation_qpsk().points())[2 * pairs[:, 0] + pairs[:, 1]]
    points = np.delete(points / np.abs(points) * 1j**rotation, 500)
    points[1203:] *= -1j
    points = np.pad(points, 77) + rng.normal(0, 0.2, 2 * len(points) + 308).view(complex)
    sink, reports = run_with_reports(vector_source(points), idspolar.packet_rx(CODE, qpsk=True))
    assert tagged_packets(sink) == PACKETS[:2]
    assert [(r["place"], r["rotation"], r["deletions"]) for r in reports] == [
        (77 + 32, rotation, 2),
        (77 + 32 + 2079, (rotation - 1) % 4, 0),
    ]
    ((place, length, kind),) = reports[0]["bursts"]
    assert (place, length, kind) == (pytest.approx(2 * (1204 - 32), abs=12), 0, "quarter_cycle")
