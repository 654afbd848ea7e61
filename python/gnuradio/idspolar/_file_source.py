"""A file as tagged packets."""

import os
from collections.abc import Iterator
from pathlib import Path

from gnuradio.idspolar import _open_files
from gnuradio.idspolar._tagged import PacketSource

from idspolar._base.checks import check_integer
from idspolar._base.files import PathLike, as_path


def _packets(path: Path, size: int) -> Iterator[bytes]:
    with path.open("rb") as file:
        while packet := file.read(size):
            yield packet


class packet_file_source(PacketSource):
    """Reads a file as packets of `packet_bytes`, and tags the last at its true length.

    File Source with Stream to Tagged Stream would promise a full last packet and never finish it.
    """

    def __init__(self, path: PathLike, packet_bytes: int, len_tag_key: str = "packet_len") -> None:
        path = as_path("path", path)
        if not path.exists() or path.is_dir() or not os.access(path, os.R_OK):
            raise ValueError(f"there is no file {str(path)!r} to send; name one that can be read")
        packets = _packets(path, check_integer("packet_bytes", packet_bytes, 1, 1 << 30))
        super().__init__("idspolar_packet_file_source", len_tag_key, lambda: next(packets, b""))
        _open_files.claim_to_read(self, path)

    def stop(self) -> bool:
        _open_files.release(self)
        return True
