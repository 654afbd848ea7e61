"""Helpers for tests of the link's blocks. Unlike those in support.py, they need GNU Radio."""

import itertools
import time

import numpy as np
import pmt
from gnuradio import gr, idspolar

from harness.flowgraphs import Feeder, run_with_reports, tagged_packets, vector_source
from harness.radio import link_bits
from idspolar._transfer.sending import encode_stream


def frames_for(code, packets):
    """The link's frames, sync words included, as rows of +1 and -1."""
    return 2.0 * link_bits(code, packets).reshape(-1, code.frame_bits + 64) - 1


def file_frames(code, data):
    """The same for a file, as the command sends it."""
    bits = np.concatenate(list(encode_stream(code, [data])))
    return 2.0 * bits.reshape(-1, code.frame_bits + 64) - 1


def through_packet_rx(code, symbols, **settings):
    """The packets delivered, the block and its reports."""
    receiver = idspolar.packet_rx(code, **settings)
    sink, reports = run_with_reports(vector_source(np.ravel(symbols).astype(float)), receiver)
    return tagged_packets(sink), receiver, reports


def numbered(count):
    return [bytes([i]) * 5 for i in range(count)]


def post_pdu(block, packet):
    data = pmt.init_u8vector(len(packet), list(packet))
    block._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, data))


def wait_until(condition):
    while not condition():  # pytest-timeout ends a wait that would never finish
        time.sleep(0.01)


def receive_file(values, receiver, path, stops_at=()):
    """Returns the file sink. The flowgraph is locked at each of `stops_at`, and stopped at the
    last; with none, it runs to the end of the values."""
    graph, sink = gr.top_block(), idspolar.packet_file_sink(path)
    source = Feeder(values.dtype.type) if stops_at else vector_source(values)
    graph.connect(source, receiver, sink)
    graph.msg_connect(receiver, "report", sink, "report")
    graph.start()
    for first, last in itertools.pairwise([0, *stops_at]):
        if first:
            graph.lock()
            graph.unlock()
        written, read = source.nitems_written(0), receiver.nitems_read(0)
        source.feed(values[first:last])
        wait_until(lambda goal=written + last - first: source.nitems_written(0) >= goal)
        if last != stops_at[-1]:  # lock() empties the buffers
            wait_until(lambda goal=read + last - first - 1: receiver.nitems_read(0) >= goal)
    if stops_at:
        graph.stop()
    graph.wait()
    return sink
