import numpy as np
import pytest

import idspolar
from harness.frames import MODERATE
from idspolar import Decoder, MarkovSource
from idspolar._design.blueprint import Blueprint

EIGHT_STATES = MarkovSource([0.4] * 8)


def code_of(length, section_length, source=None, channel=MODERATE):
    blueprint = Blueprint(channel, length, section_length, source=source)
    return blueprint.code(np.arange(length - blueprint.message_bits(100), length))


def test_a_code_that_cannot_fit_opens_and_encodes_but_gets_no_decoder():
    code = code_of(65536, 2, EIGHT_STATES)
    assert len(code.encode(b"x")) == 65536
    with pytest.raises(ValueError, match="limit of 1280 MiB"):
        Decoder(code)


def test_design_refuses_such_a_code():
    with pytest.raises(ValueError, match="limit of 1280 MiB"):
        idspolar.design(MODERATE, 65536, 0.3, source=EIGHT_STATES)


def test_a_frame_that_cannot_fit_says_so():
    code = code_of(65536, 2, MarkovSource([0.4] * 4), idspolar.Channel(1e-5, 1e-5))
    frame, decoder = code.encode(b"x"), Decoder(code)
    assert decoder.decode(frame[:-7000]).status == "out_of_memory"
    assert decoder.decode(frame).payload == b"x"


def test_a_frame_is_given_up_when_one_path_outlasts_the_budget():
    code = code_of(16384, 32, MarkovSource([0.4] * 4))
    frame = code.encode(b"x")
    result = Decoder(code, time_budget=1e-4).decode(frame)
    assert (result.status, result.list_cut) == ("out_of_time", True)
    assert Decoder(code).decode(frame)
