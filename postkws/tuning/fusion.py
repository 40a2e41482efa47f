"""The weight of each member of a fusion, chosen on a development set."""

import logging
from collections.abc import Sequence
from itertools import product
from pathlib import Path

from postkws.combine.fuse import aligned_lists, combine, group_overlaps
from postkws.formats.nist.kwslist import decision_threshold, hit_source
from postkws.hits import SCORE_DECIMALS
from postkws.scoring.measures import judge_hits, measure
from postkws.scoring.reference import ReferenceFiles
from postkws.store import Kind, Output

log = logging.getLogger(__name__)

FUSION_WEIGHTS = Kind("fusion_weights", version=1, stage="9")
_WEIGHTS = (1.0, 0.75, 0.5, 0.25, 0.1, 0.0)
_ROUNDS = 2


def tune_fusion(members: Sequence[Path], method: str, files: ReferenceFiles, out_dir: Path) -> None:
    """Store the weights with the best MTWV, found by trying each member's in turn from all 1."""
    thresholds = [decision_threshold(path) for path in members]
    options = {**files.options(), "method": method, "thresholds": thresholds}
    output = Output(out_dir, FUSION_WEIGHTS, options, [*map(hit_source, members), *files.paths()])
    if output.is_current():
        return
    reference, (hits, table) = files.load(), group_overlaps(aligned_lists(members))

    def mtwv_of(weights: list[float]) -> float:
        fused = hits.with_scores(combine(table, method, weights).round(SCORE_DECIMALS))
        return measure(judge_hits(fused, reference))[0]["mtwv"] or 0.0

    best = [1.0] * len(members)
    best_mtwv = mtwv_of(best)
    for _, member, weight in product(range(_ROUNDS), range(len(members)), _WEIGHTS):
        tried = [*best[:member], weight, *best[member + 1 :]]
        if tried != best and any(tried) and (mtwv := mtwv_of(tried)) > best_mtwv:
            best, best_mtwv = tried, mtwv
    choice = ", ".join(
        f"{path.name} {weight:g}" for path, weight in zip(members, best, strict=True)
    )
    with output.writing():
        output.info.update(weights=best, choice=f"the weights {choice}")
    log.info("%s: dev chose the weights %s, with MTWV %.4f", out_dir, choice, best_mtwv)
