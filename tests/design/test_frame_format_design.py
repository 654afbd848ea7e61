"""The design tool against the stored table of the modes' frames, where that is cheap."""

import json

from idspolar._codec.frame_formats import RATES, TABLE, frame_formats
from idspolar._design.frame_formats import LEAST_CAPACITY, LENGTHS, capacity, design_format
from idspolar._design.mode_words import find_mode_words

STORED = json.loads(TABLE.read_text())["formats"]


def test_lengths_and_capacities():
    for rate in RATES:
        sizes = [(bits, capacity(rate, bits)) for bits in LENGTHS]
        stored = [(each.bits, each.capacity) for each in frame_formats(rate)]
        assert stored == [size for size in sizes if size[1] >= LEAST_CAPACITY]


def test_the_first_mode_words():
    assert find_mode_words(3) == [int(entry["word"], 16) for entry in STORED[:3]]


def test_a_short_frozen_set():
    stored = next(entry for entry in STORED if (entry["rate"], entry["bits"]) == ("1/2", 288))
    designed = design_format("1/2", 288)
    # Another processor's rounding may swap two indices that tie.
    assert (int(designed["data_mask"], 16) ^ int(stored["data_mask"], 16)).bit_count() <= 2
