"""The reference decoder against brute force, and the fast one against the reference."""

import numpy as np
import pytest
from scipy.special import expit

import brute_force
import idspolar
from idspolar import Channel, HiddenMarkovSource, MarkovSource, PaperGuards, paper, reference
from idspolar._design.blueprint import Blueprint
from idspolar._model.guards import GuardLayout

PADS = paper.PadLaws(paper.PadLaw((0.2, 0.5, 0.3), 0.1), paper.PadLaw((0.6, 0.1, 0.3), 0.25))
HIDDEN = HiddenMarkovSource([[0.6, 0.3, 0.1], [0.1, 0.6, 0.3], [0.3, 0.1, 0.6]], [0.15, 0.5, 0.85])
LOPSIDED = Channel.from_table({"0": 0.8, "": 0.1, "01": 0.1}, {"1": 0.6, "0": 0.2, "11": 0.2})
SOURCES = [None, MarkovSource(0.3), HIDDEN]


def each_simd_target():
    """Unlike the fixture, it lets the slow reference run once for all."""
    for target in idspolar._core.simd_targets():
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("IDSPOLAR_SIMD", target)
            yield target


def blueprint_and_frame(channel, length, block, section, source, rng):
    """With blocks shorter than the word, the frame goes through the DZP channel."""
    padded = block < length
    layout = GuardLayout(block, 2, (1,) * ((length // block).bit_length() - 1), 1)
    plan = Blueprint(
        channel, length, section, layout if padded else None, PADS if padded else None, source
    )
    word = plan.random_word(rng)
    through = paper.DZPChannel(channel, PADS) if padded else channel
    blocks = [through.transmit(part, rng) for part in word.reshape(-1, block)]
    return plan, word, blocks


def by_reference(plan, word, blocks, step=1):
    trellis = reference.Trellis(blocks, plan.channel, plan.section_length, plan.pads, plan.source)
    rows = brute_force.rows_of(word, plan.section_length)
    return np.array([trellis.probabilities(rows[:stage]) for stage in range(0, len(rows), step)])


def by_fast_trellis(plan, word, blocks, exact=True):
    lengths = [len(block) for block in blocks] if plan.pads else []
    llrs = plan.genie_aided_trellis(exact).llrs(word, np.concatenate(blocks).astype("f4"), lengths)
    return expit(-np.frombuffer(llrs, np.float32)).reshape(plan.section_length, -1)


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("channel", [Channel(0.1, 0.15, 0.05), LOPSIDED])
@pytest.mark.parametrize(
    ("length", "block", "section"), [(4, 4, 4), (8, 4, 4), (8, 4, 2), (8, 2, 2)]
)
def test_reference_equals_brute_force(channel, length, block, section, source, rng):
    for _ in range(3):
        plan, word, blocks = blueprint_and_frame(channel, length, block, section, source, rng)
        weights = [1.0]
        for received in blocks:
            weights = np.kron(
                weights,
                [
                    brute_force.source_chance(source, x)
                    * brute_force.dzp_chance(channel, plan.pads, x, tuple(received.tolist()))
                    for x in brute_force.words(block)
                ],
            )
        expected = brute_force.stage_probabilities(weights, word, section)
        np.testing.assert_allclose(by_reference(plan, word, blocks), expected, atol=1e-12)


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(
    ("length", "block", "section"),
    [(8, 4, 4), (64, 64, 4), (64, 16, 16), (128, 64, 64), (64, 64, 32), (256, 128, 128)],
)
def test_fast_trellis_equals_reference(length, block, section, source, rng):
    if source and length > 64:
        length, block, section = 64, 32, 32  # the dense reference is slow with more states
    step = 1 + section // 32 * 6  # and with long sections, so only some stages are compared
    for channel, soft in ((Channel(0.04, 0.06, 0.03), True), (LOPSIDED, False)):
        plan, word, blocks = blueprint_and_frame(channel, length, block, section, source, rng)
        if soft:
            blocks = [expit(4 * rng.normal(2.0 * y - 1, 0.7)) for y in blocks]
        expected = by_reference(plan, word, blocks, step)
        for target in each_simd_target():
            fast = by_fast_trellis(plan, word, blocks)[::step]
            np.testing.assert_allclose(fast, expected, atol=2e-4, err_msg=target)


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("section", [2, 4, 8])
def test_the_trellis_of_pairs_equals_brute_force(simd_target, section, source, rng):
    channel = Channel(0.1, 0.15, 0.05)
    plan = Blueprint(channel, 8, section, None, None, source)
    for pairs in (2, 4, 5):
        word, received = plan.random_word(rng), rng.integers(0, 2, 2 * pairs)
        weights = [
            brute_force.source_chance(source, x)
            * brute_force.chance_in_pairs(channel, x, received.tolist())
            for x in brute_force.words(8)
        ]
        llrs = plan.genie_aided_trellis(True, 2).llrs(word, received.astype("f4"), [])
        np.testing.assert_allclose(
            expit(-np.frombuffer(llrs, np.float32)),
            brute_force.stage_probabilities(weights, word, section).ravel(),
            atol=2e-4,
        )


@pytest.mark.parametrize("section", [8, 16, 64])
def test_windows_bands_and_floors_change_little(simd_target, section, rng):
    plan, word, blocks = blueprint_and_frame(
        Channel(0.02, 0.03, 0.02), 512, 512, section, None, rng
    )
    difference = by_fast_trellis(plan, word, blocks, exact=False) - by_fast_trellis(
        plan, word, blocks
    )
    assert np.abs(difference).max() < 0.02


@pytest.mark.parametrize("source", SOURCES[1:])
@pytest.mark.parametrize(("block", "section"), [(8, 8), (8, 2), (4, 4)])
def test_shaper_equals_brute_force(source, block, section, rng):
    plan, word, _ = blueprint_and_frame(Channel(), 8, block, section, source, rng)
    weights = [
        np.prod([brute_force.source_chance(source, part) for part in np.reshape(x, (-1, block))])
        for x in brute_force.words(8)
    ]
    ones = (1 - np.frombuffer(plan.genie_aided_trellis().biases(word))) / 2
    expected = brute_force.stage_probabilities(weights, word, section)
    np.testing.assert_allclose(ones, expected.ravel(), atol=1e-5)


def decoded_by_reference():
    """Frames for the paper's exact decoder (k = n0), many past what the code can correct."""
    guards = PaperGuards(n0=6, xi=0.01)
    code = idspolar.design(Channel(0.004, 0.004, 0.004), 128, 0.2, guards=guards, section_length=64)
    rng, cases = np.random.default_rng(1), []
    while len(cases) < 16:
        payload = rng.bytes(int(rng.integers(1, code.payload_bytes + 1)))
        trace = (
            Channel(0.02, 0.02, 0.03)._scaled(rng.uniform(0.2, 1)).trace(code.encode(payload), rng)
        )
        blocks = paper.parse(code, trace, rng).genie
        cases.append((payload, blocks, reference.decode(code, blocks)))
    return code, cases


@pytest.mark.timeout(1200)  # on a system with no tuned BLAS, the reference takes minutes
def test_fast_decoder_agrees_with_reference():
    code, cases = decoded_by_reference()
    assert {answer is None for _, _, answer in cases} == {True, False}
    assert all(answer in (None, payload) for payload, _, answer in cases)
    for target in each_simd_target():
        decoder = idspolar.Decoder(code, list_size=1)
        differing = [
            blocks
            for _, blocks, answer in cases
            if decoder.decode_blocks(blocks).payload != (answer or b"")
        ]
        assert len(differing) <= 2, target  # floors may tip a near tie either way


def test_reference_reads_the_encoders_frames():
    code = idspolar.design(Channel(0.01, 0.01, 0.01), 256, 0.3, section_length=2)
    assert reference.decode(code, [np.delete(code.encode(b"slip"), 77)]) == b"slip"
    with pytest.raises(ValueError, match="got 0 blocks"):
        reference.decode(code, [])


@pytest.mark.parametrize(
    ("source", "guards"),
    [(MarkovSource(0.3), "none"), (HIDDEN, "tuned"), (MarkovSource([0.5, 0, 0, 0.5]), "tuned")],
)
def test_reference_reads_shaped_frames(source, guards, rng):
    # One frozen bit drawn otherwise than by the encoder would change every later stage's key.
    channel = Channel(0.004, 0.004, 0.004)
    code = idspolar.design(channel, 128, 0.08, source=source, guards=guards, section_length=4)
    frame = code.encode(b"x")
    blocks = paper.parse(code, Channel().trace(frame), rng).genie if code.guards else [frame]
    blocks[0] = np.delete(blocks[0], 30)
    assert reference.decode(code, blocks) == b"x"
    assert reference.decode(code, [rng.integers(0, 2, 20) for _ in blocks]) is None
