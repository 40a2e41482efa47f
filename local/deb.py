"""Files out of a Debian package, without dpkg."""

import lzma
import os
import tarfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from postkws.errors import InputError


def find_package(directory: Path, package: str) -> Path:
    """Return the package's file whose name sorts last; raise InputError if there is none."""
    found = sorted(directory.glob(f"{package}_*.deb"))
    if not found:
        raise InputError(f"{directory}: has no {package}_*.deb; run stage 0 first")
    return found[-1]


def read_package(path: Path, pattern: str) -> Iterator[tuple[PurePosixPath, bytes]]:
    """Yield the name and contents of each plain file whose path ends as ``pattern`` does."""
    damaged = InputError(f"{path}: is not a whole Debian package; delete it and run stage 0")
    with path.open("rb") as stream:
        if stream.read(8) != b"!<arch>\n":
            raise damaged
        try:
            while not (header := stream.read(60)).startswith(b"data.tar"):
                size = int(header[48:58])
                stream.seek(size + size % 2, os.SEEK_CUR)
            if stream.tell() + int(header[48:58]) > path.stat().st_size:
                raise damaged
            with tarfile.open(fileobj=stream, mode="r|*") as archive:
                for member in archive:
                    name = PurePosixPath(member.name)
                    if member.isfile() and name.match(pattern):
                        yield name, archive.extractfile(member).read()  # type: ignore[union-attr]
        except (ValueError, EOFError, tarfile.TarError, lzma.LZMAError):
            raise damaged from None
