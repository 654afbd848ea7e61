"""A last check that a designed code can be used at all."""

import numpy as np

from idspolar import _core
from idspolar._codec.code import Code
from idspolar._codec.decoder import Decoder


def check_decodable(code: Code) -> Code:
    """Refuses a code whose decoder runs out of memory, or loses a frame that nothing has harmed."""
    payload = np.random.default_rng(0).bytes(code.payload_bytes)
    status = Decoder(code, list_size=8).decode(code.encode(payload)).status
    if status == "out_of_memory":
        raise ValueError(
            f"{code} needs more memory than a decoder's limit of {_core.MAX_DECODER_MEBIBYTES} "
            "MiB; choose a shorter length, guard bands, or a source with fewer states"
        )
    if status != "ok":
        raise ValueError(
            f"{code} does not decode even a noiseless frame ({status}); lower the rate, or "
            "design for a channel with fewer errors"
        )
    return code
