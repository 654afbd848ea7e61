"""SigMF recordings: a .sigmf-meta file beside a .sigmf-data file, or both in a .sigmf archive."""

import hashlib
import io
import json
import re
import tarfile
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from idspolar import _core
from idspolar._base.files import check_writable, read_bytes, replacing, text_encoding
from idspolar._streams.iq import RAW_TYPES, SampleType

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
MOST_META_BYTES = 1 << 26
DATATYPE = re.compile(r"c(?:([fiu])(16|32|64)_([lb]e)|([iu])8(?:_[lb]e)?)")


@dataclass(frozen=True)
class Description:
    """What is known of some samples."""

    sample_type: SampleType | None = None
    sample_rate: float | None = None
    symbol_rate: float | None = None
    modulation: str | None = None
    fingerprint: str | None = None
    """Of the code."""


@dataclass(frozen=True)
class Recording:
    description: Description
    files: tuple[Path, ...]
    """The samples are in the first."""
    skipped_bytes: int
    data_bytes: int


def files_of(name: str) -> tuple[Path, ...]:
    """The archive, or the data and the metadata; nothing if the name is not SigMF's."""
    path = Path(name)
    if path.suffix.lower() in (META, DATA):
        pair = {each: path.with_suffix(each) for each in (DATA, META)} | {path.suffix.lower(): path}
        return pair[DATA], pair[META]
    return (path,) if path.suffix.lower() == ARCHIVE else ()


def find(name: str) -> Recording | None:
    """By the name of either file, of the archive, or by the part that both names share."""
    files = files_of(name)
    if not Path(name).exists() and Path(name.removesuffix(ARCHIVE) + META).is_file():
        files = files_of(name.removesuffix(ARCHIVE) + META)
    elif not Path(name).is_file():
        return None
    if len(files) == 2 and files[1].is_file() and files[0].suffix.lower() == DATA:
        return _read_pair(*files)
    return _read_archive(files[0]) if len(files) == 1 and tarfile.is_tarfile(files[0]) else None


def _read_pair(data: Path, meta: Path) -> Recording:
    fields, captures = _parse(meta, read_bytes(meta, MOST_META_BYTES))
    if dataset := _field(meta, fields, "core:dataset", str):
        data = meta.parent / Path(dataset).name
    if not data.is_file():
        raise ValueError(f"{meta} holds no samples, and there is no {data}; put that beside it")
    return _recording(meta, fields, captures, (data, meta), 0, data.stat().st_size)


def _read_archive(path: Path) -> Recording:
    try:
        with tarfile.open(path, "r:") as archive:
            members = {member.name: member for member in archive if member.isfile()}
            metas = [n for n in members if n.endswith(META) and n[: -len(META)] + DATA in members]
            if len(metas) != 1:
                raise ValueError(
                    f"{path} holds {len(metas)} recordings; unpack it with tar, and name one"
                )
            meta = archive.extractfile(metas[0])
            content = meta.read(MOST_META_BYTES) if meta else b""
    except tarfile.TarError as error:
        raise ValueError(f"{path} is compressed or damaged ({error}); unpack it with tar") from None
    data = members[metas[0][: -len(META)] + DATA]
    return _recording(path, *_parse(path, content), (path,), data.offset_data, data.size)


def _parse(path: Path, content: bytes) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    try:
        document = json.loads(content.decode(text_encoding(content), "replace"))
        return {**document["global"]}, [{**each} for each in document.get("captures") or []]
    except (ValueError, RecursionError) as error:
        problem = str(error)
    except (KeyError, TypeError):
        problem = 'it needs a "global" object and a list of "captures"'
    raise ValueError(
        f"{path} is no SigMF metadata ({problem}); mend it, or pipe the samples in without it"
    )


def _field(path: Path, fields: dict[str, Any], key: str, kind: type) -> Any:
    if (value := fields.get(key)) is None or (kind is str and isinstance(value, str)):
        return value
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if kind is not str and is_number and 0 <= value < 2**63 and kind(value) == value:
        return kind(value)
    wanted = {str: "text", int: "a whole number from 0 up", float: "a number from 0 up"}[kind]
    raise ValueError(f"{path} gives {key} as {value!r:.60}; make it {wanted}")


def _sample_type(path: Path, fields: dict[str, Any]) -> SampleType:
    datatype = _field(path, fields, "core:datatype", str)
    if not (match := DATATYPE.fullmatch(datatype or "")):
        raise ValueError(
            f"{path} gives core:datatype as {datatype!r:.60}; the modem takes complex samples, "
            "such as cf32_le, ci16_le, ci8 or cu8"
        )
    kind, bits, order, byte = match.groups()
    dtype = f"{byte}1" if byte else f"{'<' if order == 'le' else '>'}{kind}{int(bits) // 8}"
    return SampleType(dtype, channels=_field(path, fields, "core:num_channels", int) or 1)


def _recording(
    path: Path,
    fields: dict[str, Any],
    captures: list[dict[str, Any]],
    files: tuple[Path, ...],
    first: int,
    size: int,
) -> Recording:
    header, *later = [_field(path, each, "core:header_bytes", int) or 0 for each in captures] or [0]
    if any(later):
        raise ValueError(f"{path} has headers between its captures; save the samples without them")
    description = Description(
        _sample_type(path, fields),
        _field(path, fields, "core:sample_rate", float) or None,
        _field(path, fields, "idspolar:symbol_rate", float) or None,
        _field(path, fields, "idspolar:modulation", str),
        _field(path, fields, "idspolar:code", str),
    )
    trailer = _field(path, fields, "core:trailing_bytes", int) or 0
    return Recording(description, files, first + header, max(0, size - header - trailer))


def _metadata(description: Description, sha512: str) -> bytes:
    kind = description.sample_type or RAW_TYPES["cf32"]
    fields = {
        "core:datatype": kind.name.replace("s", "i") + ("_le" if kind.size > 2 else ""),
        "core:version": "1.0.0",
        "core:sample_rate": description.sample_rate,
        "core:sha512": sha512,
        "core:recorder": f"gr-idspolar {_core.VERSION}",
        "core:extensions": [{"name": "idspolar", "version": "1.0.0", "optional": True}],
        "idspolar:modulation": description.modulation,
        "idspolar:symbol_rate": description.symbol_rate,
        "idspolar:code": description.fingerprint,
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
