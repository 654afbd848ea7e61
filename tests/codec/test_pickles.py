import pickle

import idspolar
from idspolar import paper
from support import GOLDEN, golden


def test_objects_that_version_1_0_0_pickled_still_open():
    code = golden("hidden-guarded")
    *objects, result = pickle.loads((GOLDEN / "objects-1.0.0.pickle").read_bytes())
    assert objects == [
        code,
        idspolar.Channel.sticky(0.02, 0.01),
        idspolar.Counts(10, 2),
        idspolar.MarkovSource(0.3),
        idspolar.PaperGuards(n0=4),
        idspolar.InformationRate(0.5, 0.01),
        paper.constants(idspolar.Channel(0.01, 0.01, 0.01)),
        code.pad_laws,
        code.guards,
    ]
    assert (result.ok, result.payload, result.edits[0].kind) == (True, b"old", "deletion")


def test_objects_that_the_second_release_pickled_still_open():
    content = (GOLDEN / "objects-4358866.pickle").read_bytes()
    modem, path, packet, decoder, result, bursts, _, counts, channel = pickle.loads(content)
    assert (modem.modulation, modem.samples_per_symbol, modem.repair) == ("qpsk", 2.5, 0.2)
    assert path == idspolar.RadioPath("cheap", 4, doppler=1e-6)
    again = modem.demodulate(modem.modulate(b"old"))[0]
    assert (type(packet), packet.payload, packet.place) == (type(again), b"old", again.place)
    assert decoder.decode(modem.code.encode(b"old")).payload == result.payload == b"old"
    assert (result.bursts, bursts[0].kind) == (bursts, "dropped")
    assert (counts, channel) == (idspolar.Counts(10, 2), idspolar.Channel(0.01, 0.02, 0.03))
