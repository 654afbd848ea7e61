"""Reading text as people save it, and writing files that appear whole or not at all."""

import codecs
import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]


def text_encoding(head: bytes) -> str:
    """The encoding of a text file that starts with an ASCII character or a byte-order mark."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if len(head) >= 2 and (head[0] == 0) != (head[1] == 0):
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def as_path(name: str, path: PathLike) -> Path:
    try:
        return Path(path)
    except TypeError:
        raise ValueError(f"{name} is {path!r:.60}; give a file's path") from None


def read_bytes(path: PathLike, most_bytes: int) -> bytes:
    with Path(path).open("rb") as file:
        content = file.read(most_bytes + 1)
    if len(content) > most_bytes:
        raise ValueError(
            f"{path} is over the limit of {most_bytes} bytes; check that it is the right file"
        )
    return content


def read_text(path: PathLike, most_bytes: int) -> str:
    content = read_bytes(path, most_bytes)
    try:
        return content.decode(text_encoding(content))
    except UnicodeDecodeError as error:
        raise ValueError(
            f"{path} is not UTF-8 or UTF-16 text (byte {error.start}); "
            "check that it is the right file, and save it as UTF-8"
        ) from None


def _is_device(path: Path) -> bool:
    return path.exists() and not path.is_file()


@contextmanager
def _temporary_beside(path: PathLike) -> Iterator[Path]:
    """An empty file beside `path`. Errors name the user's file, and not this one."""
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.part")
    try:
        draft.touch(exist_ok=False)
    except OSError as error:
        raise ValueError(f"cannot write {path} ({error.strerror}); choose another folder") from None
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)


def _check_target(path: PathLike) -> None:
    target = as_path("the path", path).resolve()
    if target.is_dir():
        raise ValueError(f"cannot write {path}, which is a folder; name a file")
    if not target.parent.is_dir() and not Path(path).exists():
        raise ValueError(
            f"cannot write {path}: there is no folder {target.parent}; create it first"
        )
    # Replacing a file needs no right to write it, and root has that right anyway.
    if target.is_file() and not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
        raise ValueError(f"{path} is read-only; choose another name, or make it writable")


def check_writable(path: PathLike) -> None:
    """Lets a long job fail at its start, and not when it comes to save."""
    _check_target(path)
    if not _is_device(Path(path)):
        with _temporary_beside(path):
            pass


@contextmanager
def naming_a_full_disk(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise ValueError(
            f"cannot write {path} ({error.strerror}); free some space, or choose another folder"
        ) from None


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A file that takes `path`'s place once it is complete. Devices and pipes are written as is."""
    _check_target(path)
    if _is_device(Path(path)):
        with naming_a_full_disk(path), Path(path).open("wb") as stream:
            yield stream
        return
    target = Path(path).resolve()
    with naming_a_full_disk(path), _temporary_beside(path) as draft:
        with draft.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


def refuse_to_overwrite(source: PathLike, output: PathLike) -> None:
    if Path(source).is_file() and Path(output).exists() and Path(source).samefile(output):
        raise ValueError(f"the output {output} is the input; choose another name")
