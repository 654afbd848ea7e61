"""The `channel` command."""

from dataclasses import replace
from typing import Optional

import typer

from idspolar import _core
from idspolar._base.checks import check_integer
from idspolar._cli import options
from idspolar._cli.files import INPUT, OUTPUT, OUTPUT_OPTION, READ_FORMAT, target_of
from idspolar._cli.pipes import open_streams
from idspolar._formats import containers
from idspolar._formats.values import COMPLEX_TYPES, Format
from idspolar._model.channel import native_law
from idspolar._transfer.slipping import apply_channel


def channel(
    law: Optional[str] = typer.Argument(None, metavar="CHANNEL", help=options.CHANNEL_HELP),
    source: Optional[str] = INPUT,
    target: Optional[str] = OUTPUT,
    law_option: Optional[str] = typer.Option(
        None, "--channel", "-c", help="Another way to give CHANNEL."
    ),
    output: Optional[str] = OUTPUT_OPTION,
    seed: int = typer.Option(0, help="The same seed gives the same errors."),
    kind: Format = READ_FORMAT,
) -> None:
    """Insert, delete and flip symbols. The output has the input's format."""
    if law_option is not None and target is None:
        law, source, target = None, law, source
    if (law := options.either("the channel", law, law_option)) is None:
        raise ValueError(f"there is no channel; write {options.CHANNEL_HELP}")
    if kind in COMPLEX_TYPES:
        raise ValueError(
            f"--format is {kind.value}, but this channel works on symbols; for a radio signal, use "
            "idspolar.RadioPath in Python"
        )
    emulator = _core.Emulator(
        native_law(options.parse_channel(law)), check_integer("seed", seed, 0, 2**63)
    )
    with open_streams("Slipping", source or "-", target_of(target, output)) as streams:
        opened = streams.source
        first = (
            containers.open_container(opened)[0] if kind is Format.auto else containers.raw(opened)
        )
        recording = replace(first, chunks=streams.with_progress(first.chunks))
        apply_channel(emulator, recording, kind, streams.output)
    options.tell("{} insertions, {} deletions, {} flips".format(*emulator.counts()))
