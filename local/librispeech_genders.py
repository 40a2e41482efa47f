#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Write spk2gender from LibriSpeech's SPEAKERS.TXT or, where that is missing, guess it from pitch.

Example: local/librispeech_genders.py SPEAKERS.TXT data/librispeech/source/train spk2gender
"""

import logging
from pathlib import Path

import numpy as np

from postkws import cli
from postkws.formats.audio.recording import open_recording
from postkws.formats.kaldi.datadir import read_data_dir
from postkws.formats.text import read_lines, write_lines

log = logging.getLogger("postkws.local")

RATE_HZ = 8000
FRAME_SAMPLES = 400
LOWEST_HZ = 65
HIGHEST_HZ = 350
DIVIDING_HZ = 155
FILES_PER_SPEAKER = 6


def pitches_hz(audio: str) -> np.ndarray:
    """Return the pitch of the clearly voiced frames, by autocorrelation."""
    with open_recording(audio) as recording:
        samples = np.concatenate([*recording.blocks(0, recording.duration_s, RATE_HZ)])
    frames = samples[: len(samples) - len(samples) % FRAME_SAMPLES].reshape(-1, FRAME_SAMPLES)
    correlations = np.fft.irfft(np.abs(np.fft.rfft(frames, 2 * FRAME_SAMPLES)) ** 2)
    lags = np.arange(RATE_HZ // HIGHEST_HZ, RATE_HZ // LOWEST_HZ)
    energy, peak = correlations[:, 0], correlations[:, lags].max(axis=1)
    is_voiced = (peak > 0.6 * energy) & (energy > np.median(energy))
    return RATE_HZ / lags[correlations[is_voiced][:, lags].argmax(axis=1)]


def main() -> None:
    parser = cli.Parser(__doc__)
    for name in ("speakers_txt", "data_dir", "spk2gender"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    genders = {}
    if args.speakers_txt.exists():
        rows = (line.text.split("|") for line in read_lines(args.speakers_txt))
        genders = {
            row[0].strip(): row[1].strip().lower() for row in rows if row[0].strip().isdecimal()
        }
    else:
        log.warning("%s: is missing, so genders are guessed from pitch", args.speakers_txt)
        utterances = read_data_dir(args.data_dir)
        for speaker in {utterance.speaker for utterance in utterances}:
            files = [one.audio for one in utterances if one.speaker == speaker][:FILES_PER_SPEAKER]
            pitch_hz = np.median(np.concatenate([pitches_hz(file) for file in files]))
            genders[speaker] = "f" if pitch_hz > DIVIDING_HZ else "m"
    write_lines(args.spk2gender, (f"{name} {gender}" for name, gender in sorted(genders.items())))


if __name__ == "__main__":
    cli.run(main)
