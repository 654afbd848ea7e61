"""SigMF recordings: a .sigmf-meta file beside a .sigmf-data file, or both in a .sigmf archive."""

import hashlib
import io
import json
import posixpath
import re
import tarfile
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from idspolar import _core
from idspolar._base.files import check_writable, replacing, text_encoding
from idspolar._formats.recording import Description, Recording
from idspolar._formats.source import Chunk, Source
from idspolar._formats.values import MOST_CHANNELS, Values
from idspolar._waveform import sound

META, DATA, ARCHIVE, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf", ".sigmf-collection"
MOST_META_BYTES, LONGEST_TRAILER = 1 << 26, 1 << 24
DATATYPE = re.compile(r"([cr])(?:(f16|[fiu](?:32|64)|[iu]16)_([lb]e)|([iu]8)(?:_[lb]e)?)")

Lookup = Callable[[str], Source | None]
"""Opens a file by its name, in a folder or in an archive."""


def files_of(name: str) -> tuple[Path, ...]:
    """The archive, or the data and the metadata; nothing if the name is not SigMF's."""
    path = Path(name)
    if path.suffix.lower() in (META, DATA):
        pair = {each: path.with_suffix(each) for each in (DATA, META)} | {path.suffix.lower(): path}
        return pair[DATA], pair[META]
    return (path,) if path.suffix.lower() == ARCHIVE else ()


def metadata_for(name: str) -> str | None:
    """By the name of either file of a pair or of a collection, or by the part that names share."""
    files = files_of(name)
    if name.lower().endswith(COLLECTION):
        found = [name]
    elif Path(name).exists():
        found = [str(files[1])] if len(files) == 2 else []
    else:
        found = [name.removesuffix(ARCHIVE) + ending for ending in (META, COLLECTION)]
    return next((each for each in found if Path(each).is_file()), None)


def _on_disk(name: str) -> Source | None:
    return Source.at(Path(name)) if posixpath.isfile(name) else None


def _document(name: str, lookup: Lookup, section: str, entries: str) -> tuple[Any, list[Any]]:
    if not (source := lookup(name)):
        raise ValueError(f"there is no {name}, which the collection names; put that beside it")
    content = source.read(MOST_META_BYTES)
    try:
        document = json.loads(content.decode(text_encoding(content), "replace"))
        fields = {**document[section]}
        listed = document.get(entries) or fields.get(entries) or []
        # Before SigMF 1.2, a collection's stream was a pair of its name and its hash.
        return fields, [{"name": e[0]} if isinstance(e, list) else {**e} for e in listed]
    except (ValueError, RecursionError) as error:
        problem = str(error)
    except (LookupError, TypeError):
        problem = f'it needs a "{section}" object and a list of "{entries}"'
    raise ValueError(
        f"{name} is no SigMF metadata ({problem}); fix it, or pipe the samples in without it"
    )


def _field(name: str, fields: dict[str, Any], key: str, kind: type) -> Any:
    if (value := fields.get(key)) is None or (kind is str and isinstance(value, str)):
        return value
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if kind is not str and is_number and 0 <= value < 2**63 and kind(value) == value:
        return kind(value)
    wanted = {str: "text", int: "a whole number from 0 up", float: "a number from 0 up"}[kind]
    raise ValueError(f"{name} gives {key} as {value!r:.60}; make it {wanted}")


def _description(name: str, fields: dict[str, Any]) -> tuple[Values, Description]:
    datatype = _field(name, fields, "core:datatype", str)
    channels = _field(name, fields, "core:num_channels", int) or 1
    rate = _field(name, fields, "core:sample_rate", float) or None
    modulation = _field(name, fields, "idspolar:modulation", str)
    match = DATATYPE.fullmatch(datatype or "")
    may_be_real = not modulation or channels == 2 or (rate or 0) <= sound.HIGHEST_RATE
    if not match or not (match[1] == "c" or may_be_real):
        raise ValueError(
            f"{name} gives core:datatype as {datatype!r:.60}; the modem takes complex samples, "
            "such as cf32_le, ci16_le, ci8 or cu8, or sound, such as ri16_le"
        )
    if channels > MOST_CHANNELS**2:
        raise ValueError(f"{name} gives core:num_channels as {channels}; save one channel alone")
    kind, is_complex = match[2] or match[4], match[1] == "c"
    dtype = f"{'>' if match[3] == 'be' else '<'}{kind[0]}{int(kind[1:]) // 8}"
    values = Values(dtype, channels * (1 + is_complex))
    symbol_rate = _field(name, fields, "idspolar:symbol_rate", float) or None
    fingerprint = _field(name, fields, "idspolar:code", str)
    mode = _field(name, fields, "idspolar:mode", str)
    return values, Description(values, is_complex, rate, symbol_rate, modulation, fingerprint, mode)


def _samples(data: Source, headers: list[tuple[int, int]], trailer: int) -> Iterator[Chunk]:
    """Each header comes with the bytes of samples before it."""
    done = 0
    for start, size in sorted(headers):
        yield from data.take(start - done)
        data.skip(size)
        done = start
    held = b""
    for chunk in data.take():
        held += chunk if isinstance(chunk, bytes) else b""
        if (ready := len(held) - min(trailer, LONGEST_TRAILER)) > 0:
            yield held[:ready]
            held = held[ready:]


def read(name: str, lookup: Lookup = _on_disk) -> Recording:
    """`name` is the metadata's."""
    fields, captures = _document(name, lookup, "global", "captures")
    data_name = name[: -len(META)] + DATA
    if dataset := _field(name, fields, "core:dataset", str):
        data_name = posixpath.join(posixpath.dirname(name), posixpath.basename(dataset))
    if not (data := lookup(data_name)):
        raise ValueError(
            f"{name} holds no samples, and there is no {data_name}; put that beside it"
        )
    values, description = _description(name, fields)
    sizes = [_field(name, each, "core:header_bytes", int) or 0 for each in captures]
    starts = [
        _field(name, each, "core:sample_start", int) or 0 if index and size else 0
        for index, (each, size) in enumerate(zip(captures, sizes, strict=True))
    ]
    headers = [(start * values.row_bytes, size) for start, size in zip(starts, sizes, strict=True)]
    chunks = _samples(data, headers, _field(name, fields, "core:trailing_bytes", int) or 0)
    files = (data.path, Path(name)) if data.path else ()
    return Recording(chunks, name, "SigMF", description, files)


def read_all(name: str) -> list[Recording]:
    """`name` is a collection's, or one recording's metadata's."""
    if not name.lower().endswith(COLLECTION):
        return [read(name)]
    streams = _document(name, _on_disk, "collection", "core:streams")[1]
    if not (stems := [_field(name, stream, "name", str) for stream in streams]) or not all(stems):
        raise ValueError(f"{name} names no recording in core:streams; name a {META} file instead")
    # Writers store the path that they were given, which need not lead anywhere from here.
    folder, stems = posixpath.dirname(name), [stem.removesuffix(META) + META for stem in stems]
    paths = [
        [posixpath.join(folder, s) for s in (stem, posixpath.basename(stem))] for stem in stems
    ]
    return [read(first if posixpath.isfile(first) else beside) for first, beside in paths]


def _metadata(description: Description, sha512: str) -> bytes:
    values = description.values or Values("<f4", 2)
    version, coding = "1.0.0", {"idspolar:code": description.fingerprint}
    if description.mode:
        version, coding = "1.1.0", {"idspolar:mode": description.mode}
    fields = {
        "core:datatype": values.complex_name.replace("s", "i")
        + ("_le" if values.width > 1 else ""),
        "core:version": "1.0.0",
        "core:sample_rate": description.sample_rate,
        "core:sha512": sha512,
        "core:recorder": f"gr-idspolar {_core.VERSION}",
        "core:extensions": [{"name": "idspolar", "version": version, "optional": True}],
        "idspolar:modulation": description.modulation,
        "idspolar:symbol_rate": description.symbol_rate,
        **coding,
    }
    document = {"global": fields, "captures": [{"core:sample_start": 0}], "annotations": []}
    return json.dumps(document, indent=2).encode() + b"\n"


def _copy(chunks: Iterable[bytes], output: BinaryIO) -> str:
    digest = hashlib.sha512()
    for chunk in chunks:
        digest.update(chunk)
        output.write(chunk)
    return digest.hexdigest()


def write(name: str, description: Description, data: Iterable[bytes], output: BinaryIO) -> None:
    """`output` is the first of the name's files."""
    files = files_of(name)
    if len(files) == 2:
        check_writable(files[1])
        sha512 = _copy(data, output)
        output.flush()
        with replacing(files[1]) as meta:
            meta.write(_metadata(description, sha512))
        return
    stem = f"{files[0].stem}/{files[0].stem}"
    # A member's header gives its size, so the samples must wait. /tmp may be held in memory.
    with (
        tempfile.TemporaryFile(dir=files[0].parent) as samples,
        tarfile.open(fileobj=output, mode="w|", format=tarfile.PAX_FORMAT) as archive,
    ):
        metadata = _metadata(description, _copy(data, samples))
        for suffix, content, size in (
            (META, io.BytesIO(metadata), len(metadata)),
            (DATA, samples, samples.tell()),
        ):
            member = tarfile.TarInfo(stem + suffix)
            member.size = size
            content.seek(0)
            archive.addfile(member, content)
