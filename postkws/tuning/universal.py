"""Calibrate the universal head on the languages that one copy of it has not heard."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from postkws.acoustic.encoder.registry import WHISPER_BASE
from postkws.acoustic.encoder.universal import adapt_universal, universal_files
from postkws.acoustic.encoder.universal_training import language_of
from postkws.combine.calibration import Calibration
from postkws.corpus.sets import load_utterances, prepare_data, store_measured
from postkws.errors import InputError
from postkws.formats.text import write_lines
from postkws.jobs.launch import Runner
from postkws.lexicon.lang import UnitNames
from postkws.lexicon.preparing import prepare_lang
from postkws.lexicon.spelling import Spelling
from postkws.report.tables import Cell, Table, percent
from postkws.tuning.held_out import HELD_OUT_STIFFNESS, HeldOutHits, search_held_out


def probe_left_out(
    source: Path, head: Path, has_text: bool, work_dir: Path, runner: Runner
) -> HeldOutHits:
    """Search half of a source, with the other half's transcripts as the text if there is any."""
    prepare_data(source, work_dir / "all")
    utterances = load_utterances(work_dir / "all")
    store_measured(utterances[::2], work_dir / "searched")
    write_lines(work_dir / "text", (one.text or "" for one in utterances[1::2]))
    own_dir = work_dir / ("with_text" if has_text else "no_text")
    prepare_lang(
        own_dir / "lang",
        lexicon=None,
        text=None,
        spelling=Spelling(),
        unit_names=UnitNames(),
        grapheme_rules={},
        extra_text=work_dir / "text" if has_text else None,
        sounds_of=language_of(source),
    )
    spec = replace(WHISPER_BASE, universal=replace(universal_files(WHISPER_BASE), head=head))
    adapt_universal(own_dir / "lang", own_dir / "head", spec=spec)
    result = search_held_out(
        own_dir / "head", own_dir / "head", own_dir / "lang", work_dir / "searched", own_dir, runner
    )
    if result is None:
        raise InputError(f"{source}: has no word to search for; leave out another language")
    return result


def calibrate_universal(
    sources: Sequence[Path], head: Path, out_dir: Path, runner: Runner
) -> Table:
    """Write both calibrations, and tabulate each language under one fitted to the others."""
    rows: list[list[Cell]] = []
    for has_text in (True, False):
        probes = [probe_left_out(s, head, has_text, out_dir / s.name, runner) for s in sources]
        _fitted(probes).write(out_dir / universal_files(WHISPER_BASE).calibration(has_text).name)
        for source, own in zip(sources, probes, strict=True):
            others = _fitted([one for one in probes if one is not own] or probes)
            p = others.judge(own.evidence.names, own.evidence.table)
            middle = (p > 0.3) & (p < 0.7)
            right = (own.counts * own.is_correct)[middle].sum() / max(1, own.counts[middle].sum())
            shares = map(percent, (*own.found_and_right(p), right))
            rows.append(
                [source.name, "yes" if has_text else "no", own.mean_average_precision(p), *shares]
            )
    header = ["Left out", "Text", "MAP", "Found (%)", "Right (%)", "Right at 0.3 to 0.7 (%)"]
    return Table("universal", "", header, rows)


def _fitted(probes: Sequence[HeldOutHits]) -> Calibration:
    start = Calibration.default(with_lattice=False)
    table = np.concatenate([one.evidence.columns(start.names) for one in probes])
    is_correct = np.concatenate([one.is_correct for one in probes])
    return start.fitted(
        table, is_correct, HELD_OUT_STIFFNESS, np.concatenate([one.counts for one in probes])
    )
