"""Compressed sound: through libsndfile where that knows the format, and else through ffmpeg."""

import re
import shutil
import struct
import subprocess
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from idspolar._formats.recording import Description, Recording
from idspolar._formats.source import CHUNK_BYTES, Source
from idspolar._formats.values import MOST_CHANNELS, Values

FRAMES_PER_CHUNK = 1 << 12


@dataclass(frozen=True)
class SoundFormat:
    name: str
    demuxer: str
    """ffmpeg's. Left to guess, it would also follow a playlist to other files."""
    magic: bytes
    endings: str = ""
    needs_its_ending: bool = False
    """Raw samples may well start with its magic."""
    needs_ffmpeg: bool = False


WAV = SoundFormat("WAV", "wav", rb"RIFX....WAVE", "wav")
FORMATS = (
    WAV,
    SoundFormat("Wave64", "w64", rb"riff.{20}wave", "w64"),
    SoundFormat("FLAC", "flac", rb"fLaC", "flac"),
    SoundFormat("Ogg", "ogg", rb"OggS", "ogg oga opus"),
    SoundFormat("AIFF", "aiff", rb"FORM....AIF[FC]", "aif aiff aifc"),
    SoundFormat("AU", "au", rb"\.snd\0", "au snd"),
    SoundFormat("CAF", "caf", rb"caff\0\x01", "caf"),
    SoundFormat("AAC", "aac", rb"\xff[\xf0\xf1\xf8\xf9]|ID3", "aac adts", True, True),
    SoundFormat("MP3", "mp3", rb"ID3[\x02-\x04]\0", "mp3"),
    SoundFormat("MP3", "mp3", rb"\xff[\xe2-\xff]", "mp3 mp2", True),
    SoundFormat("3GP", "mov", rb"....ftyp3g", "3gp 3g2 3ga", needs_ffmpeg=True),
    SoundFormat("MP4", "mov", rb"....ftyp|\0\0\0\x08wide", "m4a mp4 mov", needs_ffmpeg=True),
    SoundFormat("AMR", "amr", rb"#!AMR", "amr awb", needs_ffmpeg=True),
    SoundFormat("WebM or Matroska", "matroska", rb"\x1aE\xdf\xa3", "webm mka mkv", False, True),
    SoundFormat("WMA", "asf", rb"0&\xb2u\x8ef\xcf\x11", "wma", needs_ffmpeg=True),
    SoundFormat("AVI", "avi", rb"RIFF....AVI ", "avi", needs_ffmpeg=True),
)
MP3_KILOBITS = {
    True: (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0),
    False: (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0),
}
"""By whether it is MPEG-1."""


def _frame_bytes(demuxer: str, header: bytes) -> int:
    if demuxer == "aac":
        return int.from_bytes(header[3:6], "big") >> 5 & 0x1FFF
    version, rates = header[1] >> 3 & 3, header[2]
    rate = (44100, 48000, 32000, 1)[rates >> 2 & 3] / (4, 4, 2, 1)[version]
    bits = (1152 if version == 3 else 576) * MP3_KILOBITS[version == 3][rates >> 4] * 1000
    return int(bits / rate / 8) + (rates >> 1 & 1)


def _starts_with_frames(head: bytes, demuxer: str) -> bool:
    """Whether each of the first frames' headers leads to the next."""
    starts = [0]
    while len(starts) < 5 and head[starts[-1] :][:2] == head[:2] and starts[-1] + 6 < len(head):
        starts.append(starts[-1] + _frame_bytes(demuxer, head[starts[-1] :]))
    # A steady value would pass too.
    return len(set(starts)) == 5 and head.count(head[:2]) < len(head) // 16


def identify(head: bytes, ending: str) -> SoundFormat | None:
    for kind in FORMATS:
        if re.match(kind.magic, head, re.DOTALL) and (
            not kind.needs_its_ending
            or ending in kind.endings.split()
            or _starts_with_frames(head, kind.demuxer)
        ):
            return kind
    return None


def _through_libsndfile(source: Source) -> tuple[int, int, Iterator[bytes]]:
    try:
        import soundfile
    except (ImportError, OSError) as error:
        raise RuntimeError(f"{error}; install python3-soundfile") from None

    def chunks(file: Any) -> Iterator[bytes]:
        with file:
            # soundfile would seek after each read, which garbles an MP3's next frames.
            file.seekable = lambda: False
            try:
                while len(part := file.read(FRAMES_PER_CHUNK, "float32")):
                    yield part.astype(">f4").tobytes()
            except RuntimeError as error:
                _warn_of_damage(source, str(error))

    file = soundfile.SoundFile(str(source.as_file()))
    return file.samplerate, file.channels, chunks(file)


def _warn_of_damage(source: Source, error: str) -> None:
    warnings.warn(f"{source.name} is cut short or damaged ({error})", stacklevel=1)


def _ffmpeg_output(source: Source, demuxer: str) -> Iterator[bytes]:
    path = Path(source.as_file()).absolute()
    command = ["ffmpeg", "-nostdin", "-v", "error", "-protocol_whitelist", "file", "-f", demuxer]
    command += ["-i", f"file:{path}", "-map", "0:a:0", "-c:a", "pcm_f32be", "-f", "au", "-"]
    with (
        tempfile.TemporaryFile() as log,
        # In its own session, so that the Ctrl-C which ended a pipe does not end this too.
        subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=log, start_new_session=True
        ) as run,
    ):
        size = 0
        while run.stdout and (chunk := run.stdout.read(CHUNK_BYTES)):
            size += len(chunk)
            yield chunk
        run.wait()
        log.seek(0)
        said = re.sub(
            r"\[.*?\] |file:.*?: ", "", log.readline(300).decode(errors="replace")
        ).strip()
    if not size:
        raise RuntimeError(f"ffmpeg says: {said}")
    if said:
        _warn_of_damage(source, said)


def _through_ffmpeg(source: Source, demuxer: str) -> tuple[int, int, Iterator[Any]]:
    output = Source(_ffmpeg_output(source, demuxer))
    header_bytes, rate, channels = struct.unpack(">4xI8xII", output.peek(24).ljust(24, b"\0"))
    output.skip(header_bytes)
    return rate, channels, output.take()


def read(source: Source, kind: SoundFormat) -> Recording:
    readers = [] if kind.needs_ffmpeg else [lambda: _through_libsndfile(source)]
    has_ffmpeg, problem = shutil.which("ffmpeg") is not None, "it needs ffmpeg"
    readers += [lambda: _through_ffmpeg(source, kind.demuxer)] if has_ffmpeg else []
    for reader in readers:
        try:
            rate, channels, chunks = reader()
        except RuntimeError as error:
            problem = str(error).rpartition("': ")[2]
            continue
        if 1 <= channels <= MOST_CHANNELS:
            description = Description(Values(">f4", channels), sample_rate=rate)
            return Recording(chunks, source.name, kind.name, description)
        problem = f"it has {channels} channels"
    cure = "save or copy it again" if has_ffmpeg else "install ffmpeg, or convert it to plain WAV"
    raise ValueError(f"cannot read the {kind.name} sound in {source.name} ({problem}); {cure}")
