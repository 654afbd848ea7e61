"""The `tnc` command: a KISS modem on a sound card, on a radio, or in simulation."""

import importlib
import signal
import time
from contextlib import ExitStack, suppress
from typing import Any, Optional

import typer

from idspolar._cli import grc
from idspolar._cli.keyer import Keyer
from idspolar._cli.stopping import StopRequest
from idspolar._emulation.path import RadioPath
from idspolar._station.settings import Settings
from idspolar._waveform import sound as voice

USUAL_SYMBOL_RATE, USUAL_RADIO_RATE = 9600, 1e6
LATENCIES = {"--sound": 0.35, "--soapy": 0.15, "--simulate": 0.02}
KEY_UP_DELAY = 0.1
"""With rigctld, in seconds."""


def _option(default: Any, panel: str, words: str, *names: str) -> Any:
    return typer.Option(default, *names, help=words, rich_help_panel=panel)


WHERE, KISS, ACCESS = "Where it sends", "Programs", "Sharing the channel"
SOUND = _option(False, WHERE, "On a sound card, at 2000 baud.", "--sound")
SOAPY = _option(None, WHERE, "On a radio that sends and receives at once, such as driver=uhd.")
SIMULATE = _option(False, WHERE, "Two stations, on --kiss-port and the next.", "--simulate")
DEVICE = _option("", WHERE, "The sound device.")
FREQUENCY = _option(None, WHERE, "The radio's, in hertz, such as 433.5e6.")
SAMPLE_RATE = _option(None, WHERE, "In hertz: 48000 for sound and 1e6 for a radio by default.")
TX_GAIN = _option(None, WHERE, "In dB; the middle of the radio's range by default.")
RX_GAIN = _option(None, WHERE, "In dB; the middle of the radio's range by default.")
ESN0 = _option(10.0, WHERE, "The simulated path's Es/N0, in dB.")
PATH = _option("calm", WHERE, "The simulated path: calm, cheap, jittery, shaky or both.")
ECHO = _option(None, WHERE, "Its echoes: room, multipath, hf-good, hf-moderate or hf-poor.")
SEED = _option(None, WHERE, "Its random seed.")
KISS_PORT = _option(8001, KISS, "The TCP port for KISS; 0 takes any.")
KISS_ADDRESS = _option("127.0.0.1", KISS, "Whoever can reach this address can transmit.")
PTY = _option(None, KISS, "Make this serial port instead. A second station adds 2 to the name.")
RIGCTLD = _option(None, ACCESS, "Key the transmitter through Hamlib's, at [HOST:]PORT.")
FULL_DUPLEX = _option(False, ACCESS, "Send without listening first.", "--full-duplex")
PERSISTENCE = _option(Settings.persistence, ACCESS, "From 0 to 255, as in KISS.")
SLOT_TIME = _option(None, ACCESS, "In seconds; by default, the time to notice a sender.")
KEY_UP = _option(None, ACCESS, "Seconds from keying to sending; 0.1 with --rigctld.")
LEAD_IN = _option(0, ACCESS, "Symbols before a transmission, for a voice-operated switch.")
LATENCY = _option(None, ACCESS, "The most seconds that a burst takes to reach the antenna.")
LONGEST = _option(Settings.longest_transmission, ACCESS, "The most seconds on the air at once.")


def _show(name: str, line: str) -> None:
    with suppress(OSError):  # the link goes on when its reader has gone
        print(f"{time.strftime('%H:%M:%S')} {name} {line}", flush=True)


def _check_radio(frequency: float | None, sample_rate: float, symbol_rate: float) -> None:
    if frequency is None:
        raise ValueError("--soapy needs --frequency; give one that you may transmit on, in hertz")
    if not 4 <= sample_rate / symbol_rate <= 65536:
        raise ValueError(
            f"--sample-rate is {sample_rate:g}; choose from 4 to 65536 times --symbol-rate"
        )


def tnc(
    symbol_rate: Optional[float] = typer.Option(None, help="In baud; 9600 by default."),
    mode: Optional[str] = typer.Option(
        None, help="To send in: bpsk-1/2 by default, or with --reliable the fastest that works."
    ),
    reliable: bool = typer.Option(
        False, "--reliable", help="Acknowledge, repeat and keep the order, between two stations."
    ),
    sender: Optional[int] = typer.Option(None, help="Its number, to 65535; by default random."),
    sound: bool = SOUND,
    soapy: Optional[str] = SOAPY,
    simulate: bool = SIMULATE,
    device: str = DEVICE,
    frequency: Optional[float] = FREQUENCY,
    sample_rate: Optional[float] = SAMPLE_RATE,
    tx_gain: Optional[float] = TX_GAIN,
    rx_gain: Optional[float] = RX_GAIN,
    esn0: float = ESN0,
    path: str = PATH,
    echo: Optional[str] = ECHO,
    seed: Optional[int] = SEED,
    kiss_port: int = KISS_PORT,
    kiss_address: str = KISS_ADDRESS,
    pty: Optional[str] = PTY,
    rigctld: Optional[str] = RIGCTLD,
    full_duplex: bool = FULL_DUPLEX,
    persistence: int = PERSISTENCE,
    slot_time: Optional[float] = SLOT_TIME,
    key_up_delay: Optional[float] = KEY_UP,
    lead_in: int = LEAD_IN,
    latency: Optional[float] = LATENCY,
    longest_transmission: float = LONGEST,
) -> None:
    """Be a KISS modem for chat, APRS, mesh and IP programs, until Ctrl-C.

    The link is neither encrypted nor authenticated, and talks only to its own kind.
    """
    given = [name for name, is_on in zip(LATENCIES, (sound, soapy, simulate), strict=True) if is_on]
    if len(given) != 1:
        raise ValueError(f"give one of --sound, --soapy and --simulate, and not {len(given)}")
    if sound and symbol_rate not in (None, voice.SYMBOL_RATE):
        raise ValueError(f"--symbol-rate is {symbol_rate:g}, but sound has 2000; leave it out")
    if symbol_rate is None:
        symbol_rate = voice.SYMBOL_RATE if sound else USUAL_SYMBOL_RATE
    settings = {
        "symbol_rate": symbol_rate,
        "mode": mode,
        "reliable": reliable,
        "full_duplex": full_duplex,
        "persistence": persistence,
        "slot_time": slot_time,
        "key_up_delay": (KEY_UP_DELAY if rigctld else 0) if key_up_delay is None else key_up_delay,
        "lead_in": lead_in,
        "latency": LATENCIES[given[0]] if latency is None else latency,
        "longest_transmission": longest_transmission,
    }
    if problem := grc.blocks_problem():
        raise ValueError(problem)
    gr, radios, stations = map(
        importlib.import_module,
        ("gnuradio.gr", "gnuradio.idspolar._two_way.radios", "gnuradio.idspolar._two_way.tnc"),
    )
    with ExitStack() as stack:
        tncs, graph = [], gr.top_block()
        for index in range(2 if simulate else 1):
            server = {
                "port": kiss_port and kiss_port + index,
                "address": kiss_address,
                "pty": pty and pty + "2" * index,
            }
            number = None if sender is None else sender ^ index
            tncs.append(stations.Tnc(server, {**settings, "sender": number}, _show))
            stack.callback(tncs[-1].server.close)
        if simulate:
            air = RadioPath(path, esn0, echo=echo, symbol_rate=symbol_rate)
            modems = radios.simulated(graph, air, full_duplex, seed)
        elif sound:
            rate = voice.check_rate(sample_rate or voice.USUAL_RATE)
            modems = radios.on_a_sound_card(graph, device, rate)
        else:
            _check_radio(frequency, sample_rate := sample_rate or USUAL_RADIO_RATE, symbol_rate)
            gains = tx_gain, rx_gain
            modems = radios.on_a_soapy_radio(
                graph, soapy, frequency, sample_rate, symbol_rate, gains
            )
        for each, its_modems in zip(tncs, modems, strict=True):
            each.connect(graph, its_modems)
        if rigctld:
            stack.callback((keyer := Keyer(rigctld, longest_transmission)).close)
            keyer.key(False)
            tncs[0].station.key = keyer.key
        _run(graph, tncs, kiss_address if pty is None else "")


def _run(graph: Any, tncs: list[Any], address: str) -> None:
    stop = StopRequest()
    signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))
    with stop.listening():
        graph.start()
        try:
            for each in tncs:
                where = f"{address}:{each.name}" if address else each.name
                _show(each.name, f"listens for KISS on {where}, as sender {each.station.sender()}")
            while not stop.number and not any(each.station.failure for each in tncs):
                time.sleep(0.1)
        finally:
            graph.stop()
            graph.wait()
            for each in tncs:
                _show(each.name, each.summary())
    for each in tncs:
        if each.station.failure:
            raise each.station.failure
