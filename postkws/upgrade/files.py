"""What an index of version 1 knew of a file: a fingerprint and a length, but no size."""

from postkws.formats.audio.recording import open_recording

_SLACK_S = 0.5


def was_read_in_part(path: str, stored_size: int | None, heard_s: float) -> bool:
    """That release believed headers, and so did not read some files to their end."""
    if stored_size is not None:
        return False
    with open_recording(path, is_file=True) as recording:
        return recording.duration_s >= heard_s + _SLACK_S
