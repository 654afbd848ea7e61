"""What a stage has found to be wrong, and the one place that puts it in words.

The link words its own notices, since packet_rx runs without Python.
"""

import enum
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from idspolar import _core


class Kind(enum.Enum):
    """Each has a status for a block's report, and its words."""

    BAD_SAMPLES = (
        "bad_samples",
        "NaN, infinite or huge samples are taken as zeros ({count} so far); check the blocks "
        "before this one, such as an AGC behind a squelch",
    )
    EFFORT_CUT = (
        "effort_cut",
        "the receiver is falling behind its source, and has cut the search of hard bursts short "
        "({count} so far). Give it more threads, or lower the sample rate",
    )

    # Nothing of ours is heard.
    ONLY_NOISE = (
        "no_signal",
        "no {signal} in {samples} samples: the input is only noise and steady tones. "
        "Check that the sender is on, and the frequency, the symbol rate, the antenna and the "
        "gain",
    )
    COMES_AND_GOES = (
        "no_signal",
        "no {signal} in {samples} samples, but something comes and goes. If it is the "
        "sender, the samples a symbol are far from this receiver's {sps:g}",
    )
    CONSTANT = (
        "no_signal",
        "no {signal} in {samples} samples: the input is constant. Check that the "
        "sender is on, and the frequency, the antenna and the gain",
    )
    OFF_CENTRE = (
        "no_signal",
        "no {signal} in {samples} samples, but there is something {carrier:+.2f} "
        "cycles a sample from the centre. Tune nearer, to within {reach}",
    )
    OTHER_WIDTH = (
        "no_signal",
        "no {signal} in {samples} samples, but there is something {carrier:+.2f} "
        "cycles a sample from the centre. Its width suggests about {likely_sps:.3g} samples a "
        "symbol{for_gfsk}, and this receiver is set to {sps:g}",
    )
    OTHER_MODULATION = (
        "no_signal",
        "no {signal} in {samples} samples, but there is something {carrier:+.2f} "
        "cycles a sample from the centre. Check the sender's {setting}",
    )
    NO_SOUND = (
        "no_signal",
        "the modem's {sound} is not heard. Check the sender's {setting}, the sample "
        "rate and the microphone",
    )

    # A signal is heard, and no frame is found in it.
    UNKNOWN_SIGNAL = (
        "no_sync",
        "a signal is heard {carrier:+.4f} cycles a sample from the centre, but no frame is found "
        "in it. Check that the sender uses this module and {sending}, and that the "
        "samples a symbol ({sps:g}) are right within 2%",
    )
    WEAK_SIGNAL = (
        "no_sync",
        "a signal is heard {carrier:+.4f} cycles a sample from the centre, but no frame is found "
        "in it. Check that the sender uses this module and {sending}, and that the samples a "
        "symbol ({sps:g}) are right within 2%; if so, it is too weak",
    )
    WRONG_WIDTH = (
        "no_sync",
        "a signal is heard {carrier:+.4f} cycles a sample from the centre, but no frame is found "
        "in it. Its width suggests about {likely_sps:.3g} samples a symbol{for_gfsk}, and this "
        "receiver is set to {sps:g}",
    )
    UNKNOWN_SOUND = (
        "no_sync",
        "a sound is heard in the modem's band, but no frame is found in it. Check that the sender "
        "uses this module and {sending}, and the sample rate",
    )
    CODE_NEEDED = (
        "no_sync",
        "bursts are heard that name no mode ({count} so far). To decode them, give the receiver "
        "their sender's code, and the modulation {name}",
    )
    NO_SYNC_WORD = "no_sync", "{notice}"

    # Frames are found.
    FRAMES_FAIL = "none_decodes", "{notice}"
    BURSTS_FAIL = "none_decodes", "{notice}. The last had an Es/N0 of {esn0_db:.1f} dB"
    STRONG_BURSTS_FAIL = (
        "none_decodes",
        "frames are found but none decodes, though the last had an Es/N0 of {esn0_db:.1f} dB. "
        "Check that the sender uses this code (fingerprint {fingerprint}), modulation and symbol "
        "rate, and look for echoes, fades or dropped samples",
    )
    MODE_TOO_WEAK = (
        "none_decodes",
        "frames are found but do not decode. The last had an Es/N0 of {esn0_db:.1f} dB, and its "
        "mode, {mode}, needs {needed_db:.1f} dB on a calm path. Send with more power, or in a "
        "sturdier mode",
    )
    STRONG_MODE_FAILS = (
        "none_decodes",
        "frames are found but do not decode, though the last had an Es/N0 of {esn0_db:.1f} dB and "
        "its mode, {mode}, needs {needed_db:.1f} dB. Check the symbol rate, and look for very "
        "long echoes, fades, dropped samples or bursts that are cut off",
    )
    UNCERTAIN = "uncertain", "{notice}"
    JOINED_LATE = (
        "uncertain",
        "sender {sender} is first heard at packet {number} and byte {offset}, or at later ones "
        "with the same low bits; what it sent before is not counted",
    )
    JUMP = (
        "uncertain",
        "sender {sender} jumps to packet {number} and byte {offset}, or to later ones with the "
        "same low bits; what is missing there is not counted",
    )
    COUNTERS_MAY_WRAP = (
        "uncertain",
        "sender {sender}'s counters may have wrapped in the gap before packet {number}, so its "
        "numbers, offsets and losses may be too low",
    )
    END_MISSING = "uncertain", "the last frames of sender {sender} are cut or lost"
    STRAY_FRAMES = (
        "uncertain",
        "no gap accounts for {count} of the frames that failed, so it is not known what they held",
    )
    UNKNOWN_FRAME = (
        "uncertain",
        "a frame decoded, but cannot be read: {why}. If its sender has a later release, update",
    )
    SHARED_NUMBER = (
        "uncertain",
        "two senders seem to have the number {sender}, so its losses are estimates; give each "
        "its own",
    )
    SEVERAL_SENDERS = (
        "uncertain",
        "several senders are heard, on different carriers; each one's packets are counted apart, "
        "and come out mixed",
    )
    SENDERS_TAKE_TURNS = "uncertain", "several senders take turns, so their bytes come out mixed"
    CAME_TOO_LATE = (
        "uncertain",
        "the {size} bytes of sender {sender}'s packet {number} came after their place was written",
    )
    FRAMES_LOST = (
        "",
        "{count} frames were heard and lost. The last had an Es/N0 of {esn0_db:.1f} dB",
    )
    PACKETS_LOST = "", "{count} packets were sent and did not arrive whole"

    # What a file holds, if not what it was read as.
    TOO_SHORT = "", "it is too short to hold one"
    OTHER_PRESET = "", "They decode with --code {name}"
    STORED_CODE = "", "it was written with the code {fingerprint:.40}; give that as --code"
    WRONG_SPEED = (
        "",
        "the input holds the modem's sound at the wrong speed, {speed:.3g} times the sender's, "
        "as when a sample rate is wrong. Give --sample-rate {rate}",
    )
    LOOKS_LIKE = "", "it looks like {what}; {cure}"
    UNNAMED_SIGNAL = "", "If it is a radio signal, give --modem bpsk, qpsk or gfsk, and its --sps"
    ONE_MODULATION_TRIED = "", "Without --modem, each modulation is tried"
    ALL_MODULATIONS_TRIED = "", "No other modulation fits either; for advice on one, give --modem"
    HAS_A_HEADER = "", "Its first bytes say {name}; leave --format out"
    TEXT_ERROR = "", "Read as {name}, {error}"
    MISNAMED = "", "Its name says {name}, but it does not start as such a file does"


def listening_for(modulation: str | None) -> dict[str, str]:
    """The words that differ between a receiver that is told a modulation, and one that is not."""
    return {
        "signal": f"{modulation} signal" if modulation else "signal of this modem",
        "sound": f"{modulation} sound" if modulation else "sound",
        "sending": modulation or "one of its modes",
        "setting": "modulation" if modulation else "level",
        "for_gfsk": "" if modulation else " (or half that, in GFSK)",
    }


@dataclass(frozen=True)
class Diagnosis:
    kind: Kind
    numbers: Mapping[str, Any] = field(default_factory=dict)
    cause: _core.Cause | None = None
    ambiguity: _core.LossAmbiguity | None = None

    @staticmethod
    def of(notice: _core.Notice) -> "Diagnosis":
        kind = {
            _core.NoticeKind.no_sync: Kind.NO_SYNC_WORD,
            _core.NoticeKind.none_decodes: Kind.FRAMES_FAIL,
            _core.NoticeKind.uncertain: Kind.UNCERTAIN,
        }[notice.kind]
        return Diagnosis(kind, {"notice": notice.message}, notice.cause, notice.ambiguity)

    @property
    def status(self) -> str:
        return self.kind.value[0]

    def __str__(self) -> str:
        return self.kind.value[1].format_map(self.numbers)
