"""The arguments that `encode`, `channel` and `decode` share."""

import typer

from idspolar._cli import options

DEFAULT_CODE = "medium-moderate"
INPUT = typer.Argument(None, metavar="[INPUT]", help="A file; standard input by default, or as -.")
OUTPUT = typer.Argument(
    None, metavar="[OUTPUT]", help="A file; standard output by default, or as -."
)
OUTPUT_OPTION = typer.Option(None, "--output", "-o", help="Another way to give OUTPUT.")
FORMAT_HELP = (
    "bits is one bit a byte; packed has the most significant bit first. "
    "Those that start with c are complex samples. With --modem, real numbers are raw sound."
)
READ_FORMAT = typer.Option(
    "auto", "--format", help=f"{FORMAT_HELP} auto also reads headers and archives."
)


def target_of(argument: str | None, option: str | None) -> str:
    return options.either("the output", argument, option) or "-"
