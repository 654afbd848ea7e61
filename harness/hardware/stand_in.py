"""What the stand-ins for gr-uhd and gr-iio share: a simulated radio behind a Soapy block."""

import os
from collections.abc import Sequence
from typing import Any

from gnuradio import gr, soapy


def require(holds: object, refusal: str) -> None:
    if not holds:
        raise RuntimeError(refusal)


class StandIn(gr.hier_block2):
    def __init__(self, driver: str, sends: bool, before: Sequence[Any] = ()) -> None:
        require("SIMULATED_AIR" in os.environ, "start this through harness.hardware.bench")
        ports = gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)
        super().__init__(driver, *(ports if sends else reversed(ports)))
        make = soapy.sink if sends else soapy.source
        self._radio: Any = make(f"driver={driver}", "fc32", 1, "", "", [""], [""])
        self.connect(*((self, *before, self._radio) if sends else (self._radio, self)))
