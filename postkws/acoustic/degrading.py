"""Copies of a set as it would sound over a telephone, in a room or in noise. All are generated."""

import logging
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

from postkws.acoustic.encoder import channels
from postkws.corpus.reading import read_source
from postkws.corpus.sets import audio_channels
from postkws.corpus.source import SOURCE
from postkws.errors import InputError
from postkws.formats.audio.recording import open_recording
from postkws.formats.kaldi.datadir import write_data_dir
from postkws.formats.kaldi.specifiers import files_named
from postkws.store import Output, digest_of

log = logging.getLogger(__name__)

CHANNELS = ("telephone", "room", "far_room", "noise")
_BAND_HZ = (300, 3400)
_BAND_ORDER = 4
_RT60_S = 0.5
_DIRECT_DB = {"room": 0, "far_room": -10}
_NOISE_RATIO_DB = 10


def degrade_set(source: Path, out_dir: Path, channel: str, seed: int = 0) -> None:
    """Write a data directory with the same names and times, and its audio through a channel.

    Raises:
        InputError: if the set has no audio, or some cannot be read.
    """
    utterances = read_source(source)
    sides, sources = audio_channels(utterances), {u.recording: u.audio for u in utterances}
    if not all(sources.values()):
        raise InputError(f"{source}: has no wav.scp; give a set with audio")
    options = {
        "channel": channel,
        "seed": seed,
        "place": str(out_dir),
        "set": list(map(repr, utterances)),
    }
    files = [path for audio in sources.values() for path in files_named(audio)]
    output = Output(out_dir, SOURCE, {"digest": digest_of(options)}, files)
    if output.is_current():
        return
    names = {recording: f"{number}.wav" for number, recording in enumerate(sources)}
    rate_hz, subtype = (8000, "ULAW") if channel == "telephone" else (16000, "PCM_16")
    with output.writing() as work_dir:
        for number, (recording, audio) in enumerate(sources.items()):
            with open_recording(audio, sides[recording]) as opened:
                samples = np.concatenate([*opened.blocks(0, math.inf, rate_hz)])
            if len(samples):
                samples = _through(channel, samples, rate_hz, np.random.default_rng([seed, number]))
            samples /= np.abs(samples).max(initial=1)
            soundfile.write(work_dir / names[recording], samples, rate_hz, subtype)
        write_data_dir(
            work_dir, [replace(u, audio=str(out_dir / names[u.recording])) for u in utterances]
        )
    log.info("%s: %d recordings", out_dir, len(names))


def _through(
    channel: str, samples: np.ndarray, rate_hz: int, rng: np.random.Generator
) -> np.ndarray:
    if channel == "telephone":
        return channels.band_pass(samples, rate_hz, *_BAND_HZ, _BAND_ORDER)
    if channel == "noise":
        return channels.mixed(
            samples, channels.coloured_noise(len(samples), 1, rng), _NOISE_RATIO_DB
        )
    return channels.room(samples, rate_hz, _RT60_S, _DIRECT_DB[channel], rng)
