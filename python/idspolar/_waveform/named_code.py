"""A code of the user's choice on the air, in place of a mode."""

from dataclasses import dataclass

from idspolar._base.files import PathLike
from idspolar._codec.code import Code, as_code
from idspolar._waveform.modes import MODES
from idspolar._waveform.modulation import Modulation
from idspolar._waveform.modulations import find_modulation


@dataclass(frozen=True)
class NamedCode:
    code: Code
    modulation: Modulation

    def __deepcopy__(self, _memo: object) -> "NamedCode":
        return self


def named_code(code: Code | PathLike | None, modulation: str | None) -> NamedCode | None:
    """From a user's arguments."""
    if isinstance(code, str) and code.lower() in MODES:
        raise ValueError(
            f"the code is {code!r}, which is a mode; give a sender mode={code!r}, and a receiver "
            "nothing"
        )
    if code is not None:
        return NamedCode(
            as_code(code), find_modulation("bpsk" if modulation is None else modulation)
        )
    if modulation is not None:
        raise ValueError(
            f"the modulation is {modulation!r:.60}, but there is no code; give a sender a mode, "
            "such as mode='qpsk-1/2', and a receiver nothing"
        )
    return None


def refuse_beside_a_code(**settings: object) -> None:
    for name, value in settings.items():
        if value is not None:
            raise ValueError(
                f"{name} is {value!r:.60}, but only the modes have that; leave the code out"
            )
