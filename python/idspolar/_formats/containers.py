"""Opens what is wrapped round an input's samples, by its first bytes and by its name."""

import re
from dataclasses import replace
from pathlib import Path

from idspolar._formats import archives, coded_sound, file_meta, npy, sigmf, wav
from idspolar._formats.recording import Description, Recording
from idspolar._formats.source import Source

HEADERS = {
    "WAV": (rb"(?s)(RIFF|RF64|BW64)....WAVE", wav.read),
    ".npy": (rb"\x93NUMPY", npy.read),
    file_meta.NAME: (file_meta.MAGIC, file_meta.read),
}
UNREADABLE = {
    rb"\x28\xb5\x2f\xfd": "compressed with zstd; pipe it through zstdcat",
    rb"\x04\x22\x4d\x18": "compressed with lz4; pipe it through lz4cat",
    rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07": "a 7z or RAR archive; unpack it",
    rb"\x89HDF\r\n|MATLAB \d": "an HDF5 or MATLAB file; save its samples with numpy.save",
    rb"BLUE(EEEI|IEEE)": "a MIDAS Blue file; convert it with sigmf_convert",
    rb"ZIQ_": "in SatDump's ZIQ format; save it as cf32 or cs16",
    rb"\x89PNG\r\n|(?s:\xff\xd8\xff[\xe0\xe1]..(JFIF|Exif))|GIF8[79]a|%PDF-": (
        "a picture or a PDF file; name a recording, or use encode to send it"
    ),
}
GQRX_NAME = re.compile(r"gqrx_\d{8}_\d{6}_\d+_(\d+)_fc\.raw$")
DEEPEST_NESTING = 3


def ending_of(name: str) -> str:
    return Path(name).suffix.lower()[1:]


def container_of(source: Source) -> str | None:
    """The name of the format that the source starts as."""
    head = source.head()
    if re.match(archives.MAGIC, head):
        return "compressed or archived"
    if kind := coded_sound.identify(head, ending_of(source.name)):
        return kind.name
    return next((name for name, (magic, _) in HEADERS.items() if re.match(magic, head)), None)


def named_container(name: str) -> str | None:
    """The name of the format that a file's ending promises."""
    ending = ending_of(name)
    named = (kind.name for kind in coded_sound.FORMATS if ending in kind.endings.split())
    return next(named, ending if ending in ("npy", "gz", "xz", "bz2", "zip", "tar") else None)


def raw(source: Source) -> Recording:
    rate = int(found[1]) if (found := GQRX_NAME.search(source.name)) else None
    return Recording(source.take(), source.name, description=Description(sample_rate=rate or None))


def _open_archive(source: Source, depth: int) -> list[Recording]:
    if depth == DEEPEST_NESTING:
        raise ValueError(f"{source.name} is an archive in archives; unpack it")
    members = archives.members(source)
    if metas := [name for name in members if name.lower().endswith(sigmf.META)]:
        return [
            sigmf.read(name, lambda wanted: members[wanted].open() if wanted in members else None)
            for name in sorted(metas)
        ]
    largest = max(members.values(), key=lambda member: member.size)
    return [
        replace(each, container=each.container or "unpacked", header_for=None)
        for each in open_container(largest.open(), depth + 1)
    ]


def open_container(source: Source, depth: int = 0) -> list[Recording]:
    """One recording, unless it is an archive of several."""
    head = source.head()
    for magic, read in HEADERS.values():
        if re.match(magic, head):
            return [read(source)]
    if re.match(archives.MAGIC, head):
        return _open_archive(source, depth)
    if kind := coded_sound.identify(head, ending_of(source.name)):
        return [coded_sound.read(source, kind)]
    for magic, words in UNREADABLE.items():
        if re.match(magic, head):
            raise ValueError(f"{source.name} is {words}")
    return [raw(source)]
