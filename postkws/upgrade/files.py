"""What older indexes knew of a file, and of the work on one."""

from itertools import pairwise
from typing import Any

from postkws.formats.audio.recording import open_recording

_SLACK_S = 0.5


def was_read_in_part(path: str, stored_size: int | None, heard_s: float) -> bool:
    """Version 1 stored no size. It believed headers, and did not read some files to their end."""
    if stored_size is not None:
        return False
    with open_recording(path, is_file=True) as recording:
        return recording.duration_s >= heard_s + _SLACK_S


def current_outcome(fields: dict[str, Any]) -> dict[str, Any]:
    """Until version 5, an interrupted run numbered the pieces of all channels in one row."""
    if "num_pieces" in fields:
        bounds = [*fields.pop("first_pieces", [0]), fields.pop("num_pieces")]
        fields["pieces"] = [[first, following - first] for first, following in pairwise(bounds)]
    return fields
