from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import idspolar
from harness.frames import LIGHT, MODERATE, design, random_frames
from idspolar import Channel, Decoder, simulate
from idspolar._codec.code import native_code
from idspolar._transfer.sending import encode_stream
from support import golden


@pytest.mark.parametrize("name", ["guarded", "shaped", "hidden-guarded"])
@given(data=st.data())
def test_a_payload_comes_back_at_its_own_length(name, data):
    code = golden(name)
    tails = st.sampled_from([b"", b"\0", b"\x80", b"\x80\0"])
    payload = (data.draw(st.binary(min_size=1)) + data.draw(tails))[-code.payload_bytes :]
    frame = code.encode(payload)
    assert len(frame) == code.frame_bits
    assert Decoder(code).decode(frame).payload == payload


@pytest.mark.parametrize("name", idspolar.presets())
def test_presets_decode_on_their_channels(name):
    assert simulate(idspolar.load(name), frames=40).lost == 0


@pytest.mark.parametrize("soft", [False, True])
@pytest.mark.parametrize("guards", ["none", "tuned"])
def test_reported_edits_turn_the_frame_into_what_was_received(guards, soft):
    code = design(MODERATE, 2048, 0.45, guards=guards)
    rng = np.random.default_rng(1)
    for _ in range(10):
        frame = code.encode(rng.bytes(20))
        trace = MODERATE.trace(frame, rng)
        result = Decoder(code).decode(trace.received - 0.5 if soft else trace.received)
        replayed = [[int(bit)] for bit in frame] + [[]]
        for place, kind in result.edits:
            if kind == "insertion":
                replayed[place].insert(0, None)
            else:
                replayed[place][-1:] = [1 - frame[place]] if kind == "flip" else []
        symbols = [symbol for output in replayed for symbol in output]
        assert all(a in (None, b) for a, b in zip(symbols, trace.received, strict=True))
        suffered = trace.insertions + trace.deletions + trace.flips
        assert 0.7 * suffered <= result.insertions + result.deletions + result.flips <= suffered


def test_a_code_for_deletions_survives_insertions_in_a_row(rng):
    code = design(Channel(0, 0.02, 0), 2048, 0.65)
    payloads, frames = random_frames(code, 60, 1)
    for i, (payload, frame) in enumerate(zip(payloads, frames, strict=True)):
        extra = rng.integers(0, 2, 1 + i % 2)
        assert Decoder(code).decode(np.insert(frame, rng.integers(2000), extra)).payload == payload


@pytest.mark.parametrize(
    ("designed", "guards"), [(Channel(0, 0.07, 0), "tuned"), (Channel(0.05, 0.005, 0.01), "none")]
)
def test_a_better_channel_does_no_worse(designed, guards):
    code = design(designed, 2048, 0.4, guards=guards)
    for factor in (0, 0.3, 0.7):
        assert simulate(code, designed._scaled(factor), frames=60).lost == 0


def test_soft_input_beats_hard_input(code):
    settings = {"frames": 200, "esn0_db": 0.5}
    slips = Channel(0.003, 0.003, 0)
    assert (
        5 * simulate(code, slips, **settings).lost
        < simulate(code, slips, hard=True, **settings).lost
    )


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_soft_values_may_have_any_scale_and_some_rubbish(code, scale, rng):
    soft = rng.normal(2.0 * LIGHT.transmit(code.encode(b"soft"), rng) - 1, 0.5) * scale
    soft[[5, 300, 700, 900]] = np.nan, np.inf, -np.inf, 1e300
    assert Decoder(code).decode(soft).payload == b"soft"


def test_true_llrs_are_taken_as_they_are(code, rng):
    fading = rng.rayleigh(0.7, code.frame_bits)
    llrs = 8 * fading * rng.normal(fading * (2.0 * code.encode(b"faded") - 1), 0.5)
    assert Decoder(code, llr_scale=1).decode(llrs).payload == b"faded"


@pytest.mark.filterwarnings("ignore:the frame decodes only")
@pytest.mark.parametrize("name", ["guarded", "shaped"])
def test_bad_frames_are_refused_with_a_reason(name, rng):
    code = golden(name)
    frame, decoder = code.encode(b"x"), Decoder(code)
    for received, statuses in (
        ([], {"empty"}),
        (frame[:100], {"too_short"}),
        (np.tile(frame, 2), {"too_long"}),
        (1 - frame, {"undecodable", "misparsed"}),
        (np.zeros(len(frame)), {"undecodable", "misparsed"}),
        (np.full(len(frame), np.nan), {"undecodable", "misparsed"}),
        *((rng.integers(0, 2, len(frame)), {"undecodable", "misparsed"}) for _ in range(100)),
    ):
        result = decoder.decode(received)
        assert (result.ok, result.payload, result.status in statuses) == (False, b"", True)
    assert decoder.decode(frame).payload == b"x"


def test_longer_lists_lose_fewer_frames(code):
    lost = [
        simulate(code, MODERATE._scaled(2.1), frames=200, list_size=n).lost for n in (1, 8, 256)
    ]
    assert lost[0] > lost[1] > lost[2]


@pytest.mark.parametrize("soft", [False, True])
@given(seed=st.integers(0, 2**32), slips=st.integers(0, 3))
def test_few_slips_or_none_are_corrected_and_counted(soft, seed, slips):
    code, rng = idspolar.load("medium-light"), np.random.default_rng(seed)
    payload = rng.bytes(code.payload_bytes)
    received, deletes = code.encode(payload), rng.integers(0, 2, slips)
    for delete, place in zip(deletes, 1000 * np.arange(slips) + rng.integers(0, 900), strict=True):
        received = np.delete(received, place) if delete else np.insert(received, place, 1)
    result = Decoder(code).decode(rng.normal(2.0 * received - 1, 0.3) if soft else received)
    assert result.payload == payload
    assert (result.deletions, result.insertions) == (deletes.sum(), slips - deletes.sum())


def test_a_result_depends_on_its_frame_alone(rng):
    code = idspolar.load("short-light")
    channels = [Channel(), Channel(0.0005, 0.0005, 0.002), LIGHT, LIGHT._scaled(4), MODERATE]
    frames = [frame for each in channels for frame in random_frames(code, 8, 1, each)[1]]
    alone = [replace(Decoder(code).decode(frame), seconds=0) for frame in frames]
    assert {result.ok for result in alone} == {True, False}
    decoder = Decoder(code)
    for index in rng.permutation(len(frames)):
        assert replace(decoder.decode(frames[index]), seconds=0) == alone[index]


def test_a_spent_time_budget_cuts_the_list_and_says_so(code):
    frames = random_frames(code, 40, 1, MODERATE._scaled(2.2))[1]
    cut_short = Decoder(code, time_budget=1e-9).decode_batch(frames)
    assert all(result.list_cut and result.list_size == 1 for result in cut_short)
    assert 0 < sum(r.ok for r in cut_short) < sum(r.ok for r in Decoder(code).decode_batch(frames))


def test_a_batch_keeps_its_order_and_passes_errors_on(code):
    payloads, frames = random_frames(code, 100, 2)
    assert [result.payload for result in Decoder(code).decode_batch(frames, threads=3)] == payloads
    with pytest.raises(ValueError, match="no bit"):
        Decoder(code).decode_batch([*frames, [7]])


@pytest.mark.parametrize(
    ("misuse", "named"),
    [
        (lambda code: code.encode(b""), "0 bytes"),
        (lambda code: code.encode(bytes(code.payload_bytes + 1)), "packet_tx"),
        (lambda code: code.encode("text"), "pass bytes"),
        (lambda code: code.encode(np.arange(4)), "uint8"),
        (lambda code: Decoder(code, list_size=257), "257"),
        (lambda code: Decoder(code, time_budget=-1), "time_budget is -1"),
        (lambda code: Decoder(code).decode_blocks([[0, 1]]), "guard bands"),
    ],
)
def test_misuse_is_named(code, misuse, named):
    with pytest.raises(ValueError, match=named):
        misuse(code)


@pytest.mark.parametrize("name", ["short-moderate", "radio-half"])
def test_a_failure_has_its_true_status(name, rng):
    """Only guard bands can be misparsed, and a search that the budget has cut ran out of time."""
    code = idspolar.load(name)
    frames = 2.0 * np.concatenate([*encode_stream(code, [rng.bytes(3000)])]) - 1
    symbols = rng.normal(frames, 1.3).astype(np.float32)
    for budget, expected in ((0, {"undecodable"}), (1e-6, {"out_of_time"})):
        receiver = idspolar._core.Receiver(native_code(code), 32, 1, budget)
        clean_sync_words = np.arange(len(frames)) % (code.frame_bits + 64) < 64
        events = receiver.push(np.where(clean_sync_words, frames, symbols).astype("f4"))
        results = [e.result for e in events if isinstance(e, idspolar._core.FrameEvent)]
        assert {result.status for result in results} - {"ok"} == expected


def test_threads_are_counted_where_there_is_no_affinity(code, monkeypatch):
    monkeypatch.delattr("os.sched_getaffinity")
    assert idspolar.Decoder(code).decode_batch([code.encode(b"hi")])[0].payload == b"hi"
