"""NumPy's .npy files."""

import io
import math
import tokenize
import warnings

import numpy as np

from idspolar._formats.recording import Description, Recording
from idspolar._formats.source import Source
from idspolar._formats.values import MOST_CHANNELS, Values

LONGEST_HEADER = 1 << 14
npy = np.lib.format


def read(source: Source) -> Recording:
    is_first_version = (start := source.peek(12))[6:7] == b"\1"
    size = 12 + int.from_bytes(start[8 : 10 if is_first_version else 12], "little")
    file = io.BytesIO(source.peek(min(size, LONGEST_HEADER)))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of Python's own, about the header's syntax
            npy.read_magic(file)
            parse = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
            shape, by_columns, dtype = parse(file)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError):
        raise ValueError("the input's .npy header is cut or damaged; save it again") from None
    if dtype.kind not in "biufc":
        raise ValueError(f"the .npy input holds {dtype}; save numbers")
    if by_columns and sum(size > 1 for size in shape) > 1:
        raise ValueError(f"the .npy input of shape {shape} is in Fortran order; save its ravel()")

    def header_for(size: int) -> bytes:
        out = io.BytesIO()
        fields = {"descr": dtype.str, "fortran_order": False, "shape": (size // dtype.itemsize,)}
        npy.write_array_header_1_0(out, fields)
        return out.getvalue()

    columns = shape[1] if len(shape) == 2 and 1 < shape[1] <= MOST_CHANNELS else 1
    is_complex = dtype.kind == "c"
    values = Values(np.zeros(0, dtype).real.dtype.str, 2 if is_complex else columns)
    source.skip(file.tell())
    chunks = source.take(math.prod(shape) * dtype.itemsize)
    return Recording(chunks, source.name, ".npy", Description(values, is_complex), (), header_for)
