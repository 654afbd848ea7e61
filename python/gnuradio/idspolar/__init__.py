"""GNU Radio blocks for polar codes that correct insertions, deletions and substitutions."""

from gnuradio.idspolar import _requirements  # noqa: F401 (explains a failed import)

# isort: split
from gnuradio.idspolar._blocks import (
    decoder_bb,
    decoder_fb,
    encoder_bb,
    fec_decoder,
    fec_encoder,
    ids_channel_bb,
    ids_channel_ff,
    packet_rx,
    packet_tx,
)
from gnuradio.idspolar._bpsk import bpsk_rx, bpsk_tx
from gnuradio.idspolar._error_rate import error_rate
from gnuradio.idspolar._file_sink import packet_file_sink
from gnuradio.idspolar._file_source import packet_file_source
from gnuradio.idspolar._modem_rx import modem_rx
from gnuradio.idspolar._modem_tx import modem_tx
from gnuradio.idspolar._radio_path import radio_path
from gnuradio.idspolar._two_way.kiss_server import kiss_server
from gnuradio.idspolar._two_way.station import station

import idspolar as _numpy_api
from idspolar import *  # noqa: F403

__version__ = _numpy_api.__version__

__all__ = [
    "bpsk_rx",
    "bpsk_tx",
    "decoder_bb",
    "decoder_fb",
    "encoder_bb",
    "error_rate",
    "fec_decoder",
    "fec_encoder",
    "ids_channel_bb",
    "ids_channel_ff",
    "kiss_server",
    "modem_rx",
    "modem_tx",
    "packet_file_sink",
    "packet_file_source",
    "packet_rx",
    "packet_tx",
    "radio_path",
    "station",
]
__all__ += _numpy_api.__all__
