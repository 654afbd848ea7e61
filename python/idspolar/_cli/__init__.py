"""The `idspolar` command."""

import os
import signal
import sys
import warnings

import typer

import idspolar
from idspolar._cli import channel, codes, decode, demo, doctor, encode, live, rate, simulate, tnc
from idspolar._cli.options import tell
from idspolar._cli.stopping import SIGNALS, Stopped, abandon

app = typer.Typer(
    help="Polar codes for channels with insertions, deletions and substitutions.",
    no_args_is_help=True,
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    pretty_exceptions_enable=False,
)
for command in (
    demo.demo,
    live.live,
    doctor.doctor,
    codes.presets,
    codes.info,
    codes.design,
    simulate.simulate,
    rate.rate,
    encode.encode,
    channel.channel,
    decode.decode,
    tnc.tnc,
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(idspolar.__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Print the version."
    ),
) -> None:
    pass


def main() -> None:
    warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
    for number in SIGNALS:
        signal.signal(number, abandon)
    try:
        app(prog_name="idspolar")
    except (ValueError, OSError) as error:
        if isinstance(error, OSError) and error.filename:
            tell(f"error: cannot use {error.filename} ({error.strerror}); check the path")
        else:
            tell(f"error: {error}")
        sys.exit(2)
    except Stopped as stopped:
        # Files are tidied by now. A normal exit would wait for threads that are still decoding.
        tell("stopped")
        os._exit(128 + stopped.args[0])
