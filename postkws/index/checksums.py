"""Let a search check just the part of a large shard that it reads."""

from pathlib import Path

import numpy as np

from postkws.compiled import compiled
from postkws.errors import InputError
from postkws.store import Stored, digest_of

_CHECKSUM_PRIME = 251


@compiled()
def record_checksums(records: np.ndarray) -> np.ndarray:
    """Return a byte for each record, which any one flipped bit changes."""
    checksums = np.empty(len(records), np.uint8)
    for step in range(len(records)):
        total = np.uint32(0)
        for field in range(records.shape[1]):
            total += np.uint32(records[step, field]) * np.uint32(field + 1)
        checksums[step] = total % _CHECKSUM_PRIME
    return checksums


def can_check_itself(stored: Stored) -> bool:
    """Tell whether a shard has checksums, and a description that is as it was written."""
    described = {name: value for name, value in stored.info.items() if name != "own_digest"}
    return stored.info.get("own_digest") == digest_of(described)


def is_whole(stored: Stored | None, reads_all: bool) -> bool:
    """Check a shard as far as is asked, and wholly if a search could not check it."""
    return stored is not None and (
        (can_check_itself(stored) and not reads_all) or stored.is_intact()
    )


def damaged(directory: Path) -> InputError:
    """Return the error for a shard whose checksum fails."""
    return InputError(f"{directory}: is damaged; run 'postkws index' again to repair it")


def mapped_records(path: Path, dtype: str, width: int) -> np.ndarray:
    """Return a file as rows, without reading it."""
    if not path.stat().st_size:
        return np.empty((0, width), dtype)
    return np.asarray(np.memmap(path, dtype, "r")).reshape(-1, width)
