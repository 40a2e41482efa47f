"""Write a hit list as Kaldi's own scripts for combination and scoring read one."""

import logging
from pathlib import Path

import numpy as np

from postkws.corpus.sets import DATA, load_utterances
from postkws.errors import InputError, some
from postkws.formats.kaldi.results import result_lines
from postkws.formats.text import read_symbols, write_lines
from postkws.hits import HITS, HitList
from postkws.store import Kind, Output, Stored

log = logging.getLogger(__name__)

KALDI_RESULTS = Kind("kaldi_results", version=1, stage="10")


def export_results(hits_dir: Path, data_dir: Path, utterance_map: Path, out_dir: Path) -> None:
    """Write ``results``, with costs, and ``details/results``, with the scores themselves.

    Raises:
        InputError: if the map lacks an utterance, or a score is not from 0 to 1.
    """
    inputs: list[Stored | Path] = [HITS.open(hits_dir), DATA.open(data_dir), utterance_map]
    hits, utterances = HitList.load(hits_dir), load_utterances(data_dir)
    number_of = {name: number for number, name in read_symbols(utterance_map).items()}
    if missing := [one.name for one in utterances if one.name not in number_of]:
        raise InputError(f"{utterance_map}: lacks {some(missing)}; give this set's utterance map")
    if ((hits.score < 0) | (hits.score > 1)).any():
        raise InputError(f"{hits_dir}: has scores outside 0 to 1; give a system such as NAME_sto")
    costs = hits.with_scores(np.abs(np.log(hits.score.clip(min=1e-30))))
    for directory, scored in ((out_dir / "details", hits), (out_dir, costs)):
        with Output(directory, KALDI_RESULTS, {}, inputs).writing() as work_dir:
            write_lines(work_dir / "results", result_lines(scored, utterances, number_of))
    log.info("%s: %d hits", out_dir / "results", len(hits))
