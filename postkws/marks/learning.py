"""Teach a model from the marks of an index, so that words never marked are found better too."""

import logging
import re
import shutil
from pathlib import Path

from postkws.acoustic.align.hmm import WordUnits
from postkws.acoustic.encoder.adaptation import MarkedClip, adapt_head
from postkws.acoustic.encoder.model import ENCODER
from postkws.console import describe_failure
from postkws.corpus.sets import load_utterances, prepare_data
from postkws.errors import InputError, some
from postkws.formats.nist.kwlist import Keyword
from postkws.formats.text import write_lines
from postkws.lexicon.keywords import NUM_WEIGHTED_GUESSES, pronounce_keywords
from postkws.lexicon.lang import LangDirectory, number_units
from postkws.marks.marks import Mark
from postkws.retrieval.outputs import clip_of

log = logging.getLogger(__name__)

_CONTEXT_S = 0.6
MIN_RIGHT_MARKS = 10


def learn_from_marks(base_dir: Path, marks: list[Mark], work_dir: Path) -> int:
    """Store in ``work_dir/adapted`` the front end of a model after it has learnt from marks.

    Returns:
        How many marks it learnt from. ``work_dir/unused_marks.txt`` lists the others.

    Raises:
        InputError: if the model has no encoder, or too few right marks can be used.
    """
    if not ENCODER.is_finished(base_dir):
        raise InputError(f"{base_dir}: is no model on an encoder, so marks cannot teach it")
    lang, clips_dir = LangDirectory(base_dir), work_dir / "clips"
    shutil.rmtree(clips_dir, ignore_errors=True)
    clips_dir.mkdir()
    usable, unused = {}, []
    for number, mark in enumerate(marks):
        hit = mark.hit
        start_s = max(0.0, hit.start_s - _CONTEXT_S)
        try:
            words = words_of(mark, lang)
            sound = clip_of(hit, _CONTEXT_S)
        except (InputError, OSError) as error:
            unused.append(
                f"{hit.recording}\t{hit.start_s:.2f}\t{hit.keyword}\t{describe_failure(error)}"
            )
            continue
        (clips_dir / f"mark{number}.wav").write_bytes(sound)
        usable[f"mark{number}"] = hit.start_s - start_s, hit.end_s - start_s, words, mark.is_right
    write_lines(work_dir / "unused_marks.txt", unused)
    num_right = sum(is_right for *_, is_right in usable.values())
    if num_right < MIN_RIGHT_MARKS:
        others = f" (not usable: {some(unused, 1)})" if unused else ""
        raise InputError(
            f"{num_right} right marks can be learnt from{others}; mark {MIN_RIGHT_MARKS} or more "
            "hits of whole words as right"
        )
    prepare_data(clips_dir, work_dir / "marked")
    clips = [MarkedClip(one, *usable[one.name]) for one in load_utterances(work_dir / "marked")]
    log.info("Learning from %d marks, %d of them right", len(clips), num_right)
    adapt_head(base_dir, clips, work_dir / "adapted")
    return len(clips)


def words_of(mark: Mark, lang: LangDirectory) -> list[WordUnits]:
    """Return a mark's keyword as one word, with its typed sounds or else its readings."""
    keyword = mark.hit.keyword
    between_slashes = re.fullmatch("/(.+)/", keyword)
    typed = tuple((mark.sounds or (between_slashes[1] if between_slashes else "")).split())
    (said,) = pronounce_keywords((Keyword("", keyword, typed),), lang, 1, NUM_WEIGHTED_GUESSES)
    if said.skipped_because:
        raise InputError(said.skipped_because)
    readings = [guess.words for guess in said.guesses] or list(said.readings())
    joined = [sum(words, ()) for words in readings]
    return [number_units({keyword: joined}, lang.units)[keyword]]
