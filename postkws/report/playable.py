"""Audio that a browser can play, for the report."""

import math
import os
from pathlib import Path
from urllib.parse import quote

import soundfile

from postkws.corpus.sets import DATA, audio_channels, load_utterances
from postkws.errors import InputError
from postkws.formats.audio.recording import open_recording
from postkws.hits import Track
from postkws.store import Kind, Output

_PLAYABLE = Kind("playable", version=1, stage="11")
_BROWSER_SUFFIXES = (".flac", ".mp3", ".ogg", ".opus", ".wav")
_RATE_HZ = 8000


def audio_links(data_dir: Path, report_dir: Path) -> dict[Track, str]:
    """Return a URL, relative to the report, for each track whose audio can be read.

    Files are linked where they are. SPHERE, commands and single channels get a FLAC copy.
    """
    utterances = [utterance for utterance in load_utterances(data_dir) if utterance.audio]
    channels = audio_channels(utterances)
    sources = {u.track: (u.audio, channels[u.recording]) for u in utterances}
    paths = {track: Path(audio) for track, (audio, _) in sources.items()}
    copied = [
        track
        for track, (audio, channel) in sources.items()
        if channel is not None or not audio.lower().endswith(_BROWSER_SUFFIXES)
    ]
    paths |= {track: report_dir / "audio" / f"{number}.flac" for number, track in enumerate(copied)}
    output = Output(report_dir / "audio", _PLAYABLE, {}, [DATA.open(data_dir)])
    if copied and not output.is_current():
        with output.writing() as work_dir:
            for track in copied:
                try:
                    _copy(*sources[track], work_dir / paths[track].name)
                except InputError:  # people who bring posteriors often lack the audio
                    (work_dir / paths[track].name).unlink(missing_ok=True)
    return {
        track: quote(os.path.relpath(path.resolve(), report_dir.resolve()))
        for track, path in paths.items()
        if path.is_file()
    }


def _copy(source: str, channel: int | None, path: Path) -> None:
    with (
        open_recording(source, channel) as recording,
        soundfile.SoundFile(path, "w", _RATE_HZ, 1) as copy,
    ):
        for block in recording.blocks(0, math.inf, _RATE_HZ):
            copy.write(block.clip(-1, 1))
