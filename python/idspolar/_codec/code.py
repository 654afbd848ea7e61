"""Codes, code files and presets."""

import copy
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from idspolar import _core
from idspolar._base.checks import Bits, as_bytes, check_type
from idspolar._base.files import PathLike, as_path, read_text, replacing
from idspolar._model.channel import Channel, channel_from_rows
from idspolar._model.genie import PadLaw, PadLaws
from idspolar._model.guards import GuardLayout
from idspolar._model.sources import HiddenMarkovSource

PRESET_FOLDER = Path(__file__).parents[1] / "_presets"
INTEGER_KEYS = {
    "version",
    "length",
    "section_length",
    "payload_bytes",
    "bits",
    "polynomial",
    "scrambler_seed",
    "block_length",
    "zeros",
    "half_ones",
    "window",
    "frames",
    "lost",
}


def _with_integers(fields: dict[str, Any]) -> dict[str, Any]:
    """Some tools write 4096 back as 4096.0."""

    def whole(value: Any) -> Any:
        if isinstance(value, list):
            return [whole(item) for item in value]
        return int(value) if isinstance(value, float) and value.is_integer() else value

    return {key: whole(value) if key in INTEGER_KEYS else value for key, value in fields.items()}


class Code:
    """Everything that the two ends of a link must agree on. Get one from `design` or `load`."""

    def __init__(self, text: str) -> None:
        check_type("text", text, str, "a code file's text, or use idspolar.load for its path")
        self._native = _core.Code(text.encode(errors="replace"))
        self._text = text
        self._document: dict[str, Any] = json.loads(
            text.removeprefix("\ufeff"), object_hook=_with_integers
        )
        self._encoder = _core.Encoder(self._native)
        self._name = ""

    @property
    def length(self) -> int:
        """The polar length N."""
        return self._document["length"]

    @property
    def payload_bytes(self) -> int:
        return self._native.payload_bytes

    @property
    def frame_bits(self) -> int:
        return self._native.frame_bits

    @property
    def rate(self) -> float:
        """Payload bits over all the bits of a frame."""
        return self._native.rate

    @property
    def fingerprint(self) -> str:
        """Two ends understand each other if they have the same one."""
        return self._native.fingerprint

    @property
    def section_length(self) -> int:
        return self._document["section_length"]

    @property
    def crc_bits(self) -> int:
        return self._document["crc"]["bits"]

    @property
    def data_mask(self) -> NDArray[np.bool_]:
        """Which polar indices carry data; the others are frozen."""
        packed = np.frombuffer(bytes.fromhex(self._document["data_mask"]), np.uint8)
        return np.unpackbits(packed).astype(bool)

    @property
    def channel(self) -> Channel:
        """The channel that the code was designed for, and that its decoder assumes."""
        return channel_from_rows(self._document["channel"])

    @property
    def source(self) -> HiddenMarkovSource | None:
        source = self._document["source"]
        return source and HiddenMarkovSource(source["transition"], source["emission"])

    @property
    def guards(self) -> GuardLayout | None:
        guards = self._document["guards"]
        return guards and GuardLayout(
            guards["block_length"], guards["zeros"], tuple(guards["half_ones"]), guards["window"]
        )

    @property
    def pad_laws(self) -> PadLaws | None:
        if not (guards := self._document["guards"]):
            return None
        laws = (guards["left_pad"], guards["right_pad"])
        return PadLaws(*(PadLaw(tuple(law["length_pmf"]), law["p_one"]) for law in laws))

    @property
    def evidence(self) -> dict[str, Any]:
        """What was measured when the code was designed. It is not on the wire."""
        evidence = self._document.get("evidence")
        return copy.deepcopy(evidence) if isinstance(evidence, dict) else {}

    def encode(self, payload: bytes | bytearray | memoryview | Bits) -> Bits:
        """Turn 1 to `payload_bytes` bytes into a frame of `frame_bits` bits."""
        return np.frombuffer(self._encoder.encode(as_bytes("payload", payload)), np.uint8)

    def save(self, path: PathLike) -> None:
        with replacing(path) as file:
            file.write(self._text.encode())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Code) and self._document == other._document

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __reduce__(self) -> tuple[Any, ...]:
        return Code, (self._text,)

    def __repr__(self) -> str:
        return f"<Code {self.fingerprint}: N={self.length}, rate {self.rate:.4f}>"

    def __str__(self) -> str:
        """The preset or the file that it was loaded from, if any."""
        return self._name or repr(self)


def native_code(code: Code) -> Any:
    return code._native


def code_document(code: Code) -> Mapping[str, Any]:
    """The code file's keys and values."""
    return code._document


def code_from_document(document: Mapping[str, Any]) -> Code:
    whole = {"format": "idspolar-code", "version": 1, "fingerprint": "", **document}
    whole["fingerprint"] = _core.fingerprint_of(json.dumps(whole))
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in whole.items())
    return Code("{\n" + ",\n".join(lines) + "\n}\n")


def with_evidence(code: Code, **evidence: Any) -> Code:
    return code_from_document(code._document | {"evidence": code.evidence | evidence})


def presets() -> list[str]:
    """The names that `load` takes in place of a path."""
    return sorted(path.stem for path in PRESET_FOLDER.glob("*.json"))


def load(name_or_path: PathLike) -> Code:
    """Open a preset by its name, or a code file.

    >>> load("medium-moderate").length
    4096
    """
    path = as_path("the code's name", name_or_path)
    if name_or_path in presets():
        path = PRESET_FOLDER / f"{name_or_path}.json"
    try:
        text = read_text(path, _core.MAX_CODE_FILE_BYTES)
    except OSError as error:
        raise ValueError(
            f"cannot read the code {str(name_or_path)!r} ({error.strerror}); "
            f"give a code file's path or a preset: {', '.join(presets())}"
        ) from error
    try:
        code = Code(text)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    code._name = path.stem if path.parent == PRESET_FOLDER else path.name
    return code


def as_code(code: Code | PathLike) -> Code:
    if isinstance(code, Code):
        return code
    if isinstance(code, str) or hasattr(code, "__fspath__"):
        return load(code)
    raise ValueError(f"code is {code!r:.60}; give a Code, a preset's name or a code file's path")
