"""Imports the compiled blocks, and says what is missing if that fails."""

import importlib
import importlib.util
import re

OLDEST_GNU_RADIO = (3, 10, 5)
"""Before it, a Python block has no logger."""

try:
    version = importlib.import_module("gnuradio.gr").version()
except ImportError as error:
    raise ImportError(
        f"the idspolar blocks need GNU Radio, which this Python cannot import ({error}); "
        "install gnuradio-dev, then install gr-idspolar again with GNU Radio's Python. "
        "`import idspolar` works without them, and `idspolar doctor` says more"
    ) from error

if (found := re.match(r"v?(\d+)\.(\d+)\.(\d+)", version)) and (
    tuple(map(int, found.groups())) < OLDEST_GNU_RADIO
):
    raise ImportError(
        f"GNU Radio is {version}, and the idspolar blocks need 3.10.5 or later; use Debian 12 or "
        "later, or conda-forge's gnuradio"
    )

if importlib.util.find_spec("gnuradio.idspolar._blocks") is None:
    raise ImportError(
        "gr-idspolar was built without its blocks, as GNU Radio's headers were missing; "
        "install gnuradio-dev and pybind11-dev, then install gr-idspolar again"
    )

try:
    importlib.import_module("gnuradio.idspolar._blocks")
except ImportError as error:
    raise ImportError(
        f"the idspolar blocks were built for another GNU Radio or pybind11 ({error}); build "
        "gr-idspolar again on this machine, with no pybind11 but the one that GNU Radio was built "
        "with (Debian's pybind11-dev, or under conda the environment's own)"
    ) from error
