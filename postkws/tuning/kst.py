"""Choose, on a development set, among lattice searches and among scales for KST."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from postkws.combine.normalize import normalize
from postkws.formats.text import write_lines
from postkws.hits import HITS, HitList
from postkws.scoring.measures import judge_hits, measure
from postkws.scoring.reference import ReferenceFiles
from postkws.store import Kind, Output

log = logging.getLogger(__name__)

KST_CHOICE = Kind("kst_choice", version=1, stage="6")
_NTRUE_SCALES = (1.0, 1.5, 2.5, 4.0)


def tune_kst(candidates: Sequence[Path], files: ReferenceFiles, out_dir: Path) -> None:
    """Write the name of the candidate with the best MTWV to ``best``, and its ``ntrue_scale``."""
    options = {**files.options(), "names": [path.name for path in candidates]}
    output = Output(out_dir, KST_CHOICE, options, [*map(HITS.open, candidates), *files.paths()])
    if output.is_current():
        return
    reference = files.load()
    trials = []
    for path in candidates:
        # KST keeps each keyword's order, so one pairing serves every scale.
        judged = judge_hits(HitList.load(path), reference)
        for scale in _NTRUE_SCALES:
            hits = normalize(judged.hits, "kst", judged.num_trials, scale)
            trials.append((measure(replace(judged, hits=hits))[0]["mtwv"] or 0.0, path.name, scale))
    mtwv, name, scale = max(trials, key=lambda trial: trial[0])
    with output.writing() as work_dir:
        write_lines(work_dir / "best", [name])
        write_lines(work_dir / "ntrue_scale", [str(scale)])
    log.info("%s: %s with ntrue scale %g gives MTWV %.4f", out_dir, name, scale, mtwv)
