"""What today's decoder does with each preset, by `./run bench presets radio-presets`.

A preset's file never changes, so its own `evidence` is that of the decoder which first ran it.
"""

from functools import cache
from typing import Any

from idspolar._codec.code import Code, load

FRAMES_LOST = {
    "short-light": (0, 50_000),
    "short-moderate": (0, 50_000),
    "short-heavy": (0, 50_000),
    "medium-light": (0, 20_000),
    "medium-moderate": (0, 20_000),
    "medium-heavy": (0, 20_000),
    "long-light": (0, 3000),
    "long-moderate": (0, 3000),
    "long-heavy": (0, 3000),
    "guarded-moderate": (0, 20_000),
    "paper-moderate": (1, 20_000),
    "radio-weak": (0, 20_000),
    "radio-half": (0, 20_000),
    "radio-strong": (1, 20_000),
    "radio-beacon": (0, 50_000),
}
EBN0_DB = {"radio-weak": 1.6, "radio-half": 1.9, "radio-strong": 3.4, "radio-beacon": 4.2}


@cache
def _preset_names() -> dict[Code, str]:
    return {load(name): name for name in FRAMES_LOST}


def figures_of(code: Code) -> dict[str, Any]:
    """As in a code file's `evidence`, which is all that is known of any other code."""
    if name := _preset_names().get(code):
        lost, frames = FRAMES_LOST[name]
        return {"lost": lost, "frames": frames, "ebn0_db": EBN0_DB.get(name)}
    return dict(code.evidence)
