"""Calibrate the universal head on the languages that one copy of it has not heard."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lab.training.universal_head import language_of
from postkws.acoustic.encoder.registry import EncoderSpec
from postkws.acoustic.encoder.universal import adapt_universal, universal_files
from postkws.combine.calibration import Calibration
from postkws.corpus.sets import load_utterances, prepare_data, store_measured
from postkws.errors import InputError
from postkws.formats.text import write_lines
from postkws.jobs.launch import Runner
from postkws.lexicon.preparing import prepare_sound_lang
from postkws.report.tables import Cell, Table
from postkws.tuning.held_out import HeldOutHits, search_held_out

# Several languages together may move the default calibration further than one set may.
_STIFFNESS = 50.0


def calibrate_universal(
    sources: Sequence[Path], spec: EncoderSpec, out_dir: Path, runner: Runner
) -> Table:
    """Write both calibrations, and tabulate each source's MAP under them.

    Args:
        spec: an encoder whose universal head is one that has not been trained on the sources.
    """
    rows: list[list[Cell]] = [[source.name] for source in sources]
    for has_text in (False, True):
        searched = [_search(one, spec, has_text, out_dir / one.name, runner) for one in sources]
        calibration = _fitted(searched)
        calibration.write(out_dir / universal_files(spec).calibration(has_text).name)
        for row, hits in zip(rows, searched, strict=True):
            probabilities = calibration.judge(hits.evidence.names, hits.evidence.table)
            row.append(hits.mean_average_precision(probabilities))
    return Table("universal", "", ["Left out", "MAP", "MAP of half, with text"], rows)


def _search(
    source: Path, spec: EncoderSpec, has_text: bool, work_dir: Path, runner: Runner
) -> HeldOutHits:
    """Search a source whole; or half of it, with the other half's transcripts as the text."""
    own_dir, language = work_dir / ("with_text" if has_text else "no_text"), language_of(source)
    searched_dir = work_dir / "all"
    prepare_data(source, searched_dir)
    if has_text:
        utterances, searched_dir = load_utterances(searched_dir), work_dir / "half"
        store_measured(utterances[::2], searched_dir)
        write_lines(work_dir / "text", (one.text or "" for one in utterances[1::2]))
        language = replace(language, text=work_dir / "text")
    lang_dir, head_dir = own_dir / "lang", own_dir / "head"
    prepare_sound_lang(language, lang_dir)
    adapt_universal(lang_dir, head_dir, spec=spec)
    hits = search_held_out(head_dir, head_dir, lang_dir, searched_dir, own_dir, runner)
    if hits is None:
        raise InputError(f"{source}: has no word to search for; leave out another language")
    return hits


def _fitted(searched: Sequence[HeldOutHits]) -> Calibration:
    start = Calibration.default(with_lattice=False)
    table = np.concatenate([hits.evidence.columns(start.names) for hits in searched])
    is_correct = np.concatenate([hits.is_correct for hits in searched])
    counts = np.concatenate([hits.counts for hits in searched])
    return start.fitted(table, is_correct, _STIFFNESS, counts)
