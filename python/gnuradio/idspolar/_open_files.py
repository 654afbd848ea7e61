"""Stops a flowgraph from writing over the file that it is to send."""

from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from idspolar._base.files import refuse_to_overwrite

# The blocks that have yet to run to their end.
_sources: WeakKeyDictionary[Any, Path] = WeakKeyDictionary()
_sinks: WeakKeyDictionary[Any, Path] = WeakKeyDictionary()


def claim_to_read(block: Any, path: Path) -> None:
    for output in list(_sinks.values()):
        refuse_to_overwrite(path, output)
    _sources[block] = path


def claim_to_write(block: Any, path: Path) -> None:
    for source in list(_sources.values()):
        refuse_to_overwrite(source, path)
    _sinks[block] = path


def release(block: Any) -> None:
    _sources.pop(block, None)
    _sinks.pop(block, None)
