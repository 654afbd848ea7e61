"""The `demo` command: the main job, in the flowgraph examples/loopback.grc."""

import hashlib
import runpy
import shutil
import tempfile
import time
from pathlib import Path
from typing import Any, Optional

import typer

import idspolar
from idspolar import _core
from idspolar._base.files import check_writable, refuse_to_overwrite, replacing
from idspolar._cli import grc, options


def _checksum(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(1 << 20):
            digest.update(chunk)
    return digest.hexdigest()


def demo(
    file: Optional[Path] = typer.Argument(None, help="By default, this module's own library."),
    code: str = typer.Option("guarded-moderate", help=options.CODE_HELP),
    channel: str = typer.Option("0.01,0.01,0.01", "--channel", "-c", help=options.CHANNEL_HELP),
    output: Optional[Path] = typer.Option(None, "--output", "-o", help="Keep the received file."),
) -> None:
    """Send a file through a channel that slips, in a GNU Radio flowgraph, and compare."""
    sent = file or Path(_core.__file__)
    if not sent.is_file():
        raise ValueError(f"{sent} is not a file; name one, or none")
    if output:
        refuse_to_overwrite(sent, output)
        check_writable(output)
    opened, law = idspolar.load(code), options.parse_channel(channel)
    with tempfile.TemporaryDirectory() as folder:
        received = Path(folder) / "received"
        received.touch()  # the sink writes nothing if nothing arrives
        script = grc.compile_flowgraph(grc.EXAMPLES / "loopback.grc", Path(folder))
        graph = runpy.run_path(str(script))["loopback"](
            code_name=code, input_file=str(sent), output_file=str(received)
        )
        graph.channel.set_channel(law)
        seconds = _run(graph)
        sums = _checksum(sent), _checksum(received)
        if output:
            with received.open("rb") as data, replacing(output) as copy:
                shutil.copyfileobj(data, copy)

    size, slips, decoder = sent.stat().st_size, graph.channel, graph.decoder
    print(f"file       {sent}, {size:,} bytes")
    print(f"code       {code} ({opened.fingerprint}), rate {opened.rate:.3f}")
    print(
        f"channel    {slips.insertions():,} insertions, {slips.deletions():,} deletions and "
        f"{slips.flips():,} flips in {slips.symbols():,} bits"
    )
    print(f"frames     {decoder.frames_ok():,} of {graph.encoder.packets_sent():,} recovered")
    print(f"speed      {8e-6 * size / seconds:.2f} Mbit/s of payload")
    print(f"sent       sha256 {sums[0]}\nreceived   sha256 {sums[1]}")
    print("The files are identical." if sums[0] == sums[1] else "The files differ.")
    raise typer.Exit(int(sums[0] != sums[1]))


def _run(graph: Any) -> float:
    started = time.perf_counter()
    graph.start()
    try:
        graph.wait()
    except BaseException:
        graph.stop()
        raise
    return time.perf_counter() - started
