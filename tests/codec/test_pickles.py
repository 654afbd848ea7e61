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
