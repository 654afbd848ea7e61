"""Runs a program with the stand-ins for UHD and IIO: python -m harness.hardware PROGRAM ARGS."""

import runpy
import sys

import gnuradio

from harness.hardware import iio, uhd

for name, stand_in in {"iio": iio, "uhd": uhd}.items():
    sys.modules[f"gnuradio.{name}"] = stand_in
    setattr(gnuradio, name, stand_in)
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")
