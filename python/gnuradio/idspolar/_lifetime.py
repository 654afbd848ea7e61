"""Keeps Python blocks alive while they are connected.

A flowgraph owns only a block's C++ half, which calls the Python half through a bare pointer.
"""

from typing import Any

from gnuradio.idspolar._blocks import cpp_owners

_connected: dict[int, Any] = {}


class KeptAlive:
    """Goes before the GNU Radio class among a Python block's bases."""

    def __init__(self, *arguments: Any) -> None:
        # Nothing tells a block that its flowgraph is gone, so each new block lets the old ones go.
        for key, block in list(_connected.items()):
            if not cpp_owners(block.gateway):
                _connected.pop(key, None)
        super().__init__(*arguments)

    def to_basic_block(self) -> Any:
        """Every way to connect a block calls this."""
        _connected[id(self)] = self
        return super().to_basic_block()  # type: ignore[misc]
