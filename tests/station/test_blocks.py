import os
import socket
from contextlib import contextmanager

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, idspolar
from gnuradio.idspolar._two_way.kiss_server import MOST_CLIENTS
from gnuradio.idspolar._two_way.messages import pdu

from harness.flowgraphs import Feeder
from harness.tnc_process import KissClient
from link_support import wait_until


class Log(blocks.message_debug):
    def all(self):
        return [pmt.to_python(self.get_message(i)) for i in range(self.num_messages())]


@contextmanager
def running(*links):
    graph = gr.top_block()
    for link in links:
        (graph.msg_connect if isinstance(link[1], str) else graph.connect)(*link)
    graph.start()
    try:
        yield graph
    finally:
        graph.stop()
        graph.wait()


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


def test_bad_clients_cost_a_good_one_nothing(rng):
    server = idspolar.kiss_server(0)
    with running((server, "pdus", server, "pdus")) as graph:
        good, deaf, garbled = (KissClient(server.port()) for _ in range(3))
        good.send(b"first")
        assert good.receive() == b"first"
        deaf.socket.sendall(b"\xc0\x00never ends")
        garbled.socket.sendall(b"GET / HTTP/1.1\r\n\xc0\x00\xdb?\xc0\xc0\x10port 1\xc0\xc0\x00cut")
        garbled.socket.close()
        while not server.counts["slow_client"]:
            good.send(packet := rng.bytes(60_000))
            assert good.receive() == packet
        silent = [KissClient(server.port()) for _ in range(MOST_CLIENTS)]
        wait_until(lambda: server.counts["too_many_clients"] == 2)
        graph.lock()
        graph.unlock()
        good.send(b"last")
        assert (good.receive(), silent[-1].receive(), server.counts["bad_kiss"]) == (
            b"last",
            b"last",
            4,
        )
    server.close()


def test_it_listens_on_loopback_and_names_a_port_that_is_taken():
    server = idspolar.kiss_server(0)
    assert server._listener.getsockname()[0] == "127.0.0.1"
    with pytest.raises(ValueError, match=f"port {(port := server.port())} .Address already in use"):
        idspolar.kiss_server(port)
    server.close()
    socket.create_server(("127.0.0.1", port)).close()


@pytest.mark.parametrize("hold", [False, True])
def test_a_packet_with_no_client_is_held_or_reported(hold):
    server, log = idspolar.kiss_server(0, hold=hold), Log()
    with running((server, "report", log, "store")):
        post(server, "pdus", pdu(b"early"))
        post(server, "pdus", pmt.intern("no PDU"))
        wait_until(lambda: server.counts["bad_pdu"])
        client = KissClient(server.port())
        client.send(b"\1", command=15)
        post(server, "pdus", pdu(b"late"))
        assert [client.receive() for _ in range(1 + hold)] == [b"early"] * hold + [b"late"]
        client.send(b"paced")
        assert client.receive(command=15) == b"\1"
    assert ("no_client" in [each["status"] for each in log.all()]) != hold


def test_a_pty_passes_every_byte(tmp_path):
    server, path = idspolar.kiss_server(pty=tmp_path / "tnc"), tmp_path / "tnc"
    frame = b"\xc0\x00" + bytes(range(0xC0)) + b"\xc0"
    with running((server, "pdus", server, "pdus")):
        for _ in range(2):
            with os.fdopen(os.open(path, os.O_RDWR | os.O_NOCTTY), "r+b", 0) as port:
                port.write(frame)
                assert b"".join(port.read(1) for _ in frame) == frame
    with pytest.raises(ValueError, match="cannot make the pty"):
        idspolar.kiss_server(pty=path)
    server.close()
    assert not path.is_symlink()


def test_a_station_follows_kisss_settings_and_ignores_its_echo():
    server, own = idspolar.kiss_server(0), idspolar.station(96_000, mode="qpsk-1/2")
    sender, receiver = idspolar.modem_tx(), idspolar.modem_rx()
    heard, received, keys, reports = Log(), Log(), Log(), Log()
    with running(
        (server, "pdus", own, "send"),
        (server, "settings", own, "settings"),
        (own, "to_modem", sender, "pdus"),
        (sender, receiver),
        (receiver, "pdus", own, "from_modem"),
        (receiver, "busy", own, "busy"),
        (receiver, "pdus", heard, "store"),
        (own, "received", received, "store"),
        (own, "ptt", keys, "store"),
        (own, "report", reports, "store"),
    ):
        client = KissClient(server.port())
        client.send(b"\x05", command=1)
        for message in pmt.to_pmt({"persistence": 999}), pmt.to_pmt({"colour": 1}), pmt.PMT_T:
            post(own, "settings", message)
        for count in 1, 2:
            client.send(b"echo")
            wait_until(lambda n=count: (heard.num_messages(), keys.num_messages()) == (n, 2 * n))
        post(own, "from_modem", pdu(b"other", pmt.to_pmt({"sender": own.sender() ^ 1})))
        wait_until(received.num_messages)
    assert (own._station.settings.key_up_delay, keys.all()) == (0.05, [True, False] * 2)
    assert {(each["mode"], each["sender"]) for each, _ in heard.all()} == {
        ("qpsk-1/2", own.sender())
    }
    assert [bytes(payload) for _, payload in received.all()] == [b"other"]
    assert sorted(each["status"] for each in reports.all()) == ["bad_setting"] * 3 + ["sent"] * 2


def test_a_stop_releases_the_transmitter():
    keys = []

    class Watched(idspolar.station):
        def _key(self, is_on):
            keys.append(is_on)

    own = Watched(9600, key_up_delay=20, persistence=255)
    with running((own, "to_modem", Log(), "store")):
        post(own, "send", pdu(b"a"))
        wait_until(lambda: keys)
    assert (keys, own.packets_waiting()) == ([True, False], 1)


def test_the_receiver_is_busy_from_a_long_bursts_start_to_its_end(rng):
    feeder, receiver, log = Feeder(), idspolar.modem_rx(), Log()
    burst = np.pad(idspolar.Modem().modulate(rng.bytes(700)), 8000)
    pieces = np.array_split(idspolar.RadioPath("cheap", 5).transmit(burst, rng), 12)
    receiver.has_idle_work = lambda: False  # a slow machine's pause is no end of the signal
    with running((feeder, receiver), (receiver, "busy", log, "store")):
        for count, piece in zip(np.cumsum([*map(len, pieces)]), pieces, strict=True):
            feeder.feed(piece)
            wait_until(lambda count=count: receiver.nitems_read(0) == count - 1)
        wait_until(lambda: log.num_messages() > 1)
    assert log.all() == [True, False]
