"""Turn long utterances with loose transcripts into short ones."""

import logging
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from postkws.acoustic.align.pieces import cut_into_pieces
from postkws.acoustic.align.transcripts import pronounce_transcripts
from postkws.acoustic.frames import Segment
from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.corpus.sets import load_utterances
from postkws.formats.kaldi.datadir import Utterance
from postkws.formats.text import write_lines
from postkws.lexicon.lang import SILENCE, LangDirectory

log = logging.getLogger(__name__)

_POSTERIOR_FLOOR = 1e-6


def log_scores(posteriors: Posteriorgrams, segment: Segment, start: int, stop: int) -> np.ndarray:
    """Return the floored log posteriors of some frames of a segment."""
    return np.log(posteriors.read(segment, start, stop).clip(min=_POSTERIOR_FLOOR))


def cut_long_utterances(
    data_dir: Path, lang_dir: Path, posteriors_dir: Path, out_dir: Path
) -> list[Utterance]:
    """Return the pieces that match their words, and list the others in ``left_out.txt``."""
    posteriors, utterances = Posteriorgrams(posteriors_dir), load_utterances(data_dir)
    transcripts = pronounce_transcripts(utterances, LangDirectory(lang_dir), posteriors.units)
    shift_s, silence = posteriors.frame_shift_s, posteriors.units.index(SILENCE)
    kept: list[Utterance] = []
    left_out: list[Utterance] = []
    for whole, segment in zip(utterances, posteriors.segments, strict=True):
        (words, units), read = transcripts[whole.name], partial(log_scores, posteriors, segment)
        pieces = cut_into_pieces(units, read, segment.num_frames, shift_s, silence)
        for number, (frames, said, matches) in enumerate(pieces):
            piece = replace(
                whole,
                name=f"{whole.name}-{number:05d}",
                start_s=round(whole.start_s + frames.start * shift_s, 3),
                end_s=round(whole.start_s + frames.stop * shift_s, 3),
                text=" ".join(words[said.start : said.stop]),
            )
            (kept if matches and said else left_out).append(piece)
    lines = (f"{u.recording}\t{u.start_s:.2f}\t{u.end_s:.2f}\t{u.text}" for u in left_out)
    write_lines(out_dir / "left_out.txt", lines)
    if left_out:
        log.warning(
            "%.0f s of audio and %d words of the long transcripts do not match, and are left out",
            sum(one.duration_s for one in left_out),
            sum(len((one.text or "").split()) for one in left_out),
        )
    return kept
