"""The table of systems, and what each is made from. Nothing else takes a system's name apart."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from postkws.errors import InputError

log = logging.getLogger(__name__)

NORMS = ("sto", "lin", "he", "kst", "z", "b")
# Each query's name, with its kind and its distance.
QUERIES = {
    kind + suffix: (kind, distance)
    for kind in ("bin", "avg", "bindur", "ex", "cd")
    for suffix, distance in {"": "logcos", "_cos": "cos", "_euc": "euc", "_sig": "sig"}.items()
} | {f"{kind}_asym": (kind, "asym") for kind in ("bin", "bindur")}
_LEARNED_DISTANCES = ("sig", "asym")


@dataclass(frozen=True)
class Search:
    """A way to get raw hits. Its systems are NAME_QUERY_NORM, or with no queries, NAME[_NORM].

    Attributes:
        family: the line of run.sh that runs it. The family ``direct`` runs any step that takes
            ``--nj``, ``--cmd`` and ``--max-hits``, then queries, posteriors and an output.
        arguments: for that line; for ``direct``, the step and its options. ``$name`` at the end
            of a word stands for that setting.
        needs: what must be made first, besides its queries; those are ``bin`` if it names none.
        paper_arguments: if not None, it also has the systems NAME_QUERY_{sto,lin}_paper. They have
            a search of their own with these arguments, or if those are empty, share this one.
    """

    name: str
    family: str
    arguments: str = ""
    queries: Sequence[str] = ()
    needs: str = ""
    paper_arguments: str | None = None


@dataclass(frozen=True)
class Fusion:
    """A merge of ``L`` with the ``added`` systems, for all keywords or only the OOV ones."""

    name: str
    method: str = "mean"
    keywords: str = "all"
    aligns_thresholds: str = "$align_fusion"
    added: str = "symsup_bin_sto sdtw_bin_sto"


_SDTW = "steps/search_sdtw.py --min-score=$sdtw_min_score --mode"
_PAPER_SDTW = "steps/search_sdtw.py --min-score=$paper_min_score --keep-all true"
SEARCHES = (
    Search("sym", "symbolic", "searched", ("bin", "avg"), paper_arguments=""),
    Search("symsup", "symbolic", "aligned", ("bin", "avg"), paper_arguments=""),
    Search("framesym", "every_frame", "searched", ("bin", "avg"), paper_arguments=""),
    Search("framesymsup", "every_frame", "aligned", ("bin", "avg"), paper_arguments=""),
    Search("sdtw", "direct", f"{_SDTW} $sdtw_mode", list(QUERIES), paper_arguments=_PAPER_SDTW),
    Search("fastdtw", "direct", f"{_SDTW} fast", list(QUERIES)),
    Search("segdtw", "direct", f"{_SDTW} segmental", list(QUERIES)),
    Search("onebest", "onebest", needs="units/costs"),
    Search("sublattice", "sublattice", needs="units/lattices"),
    Search("hybrid", "hybrid", needs="raw/filler units/costs"),
    Search("filler", "filler"),
)
PLAIN_SEARCHES = tuple(search.name for search in SEARCHES if not search.queries)
# The paper's searches keep every hit above a threshold. It gives no value; this one is from dev.
PAPER_MIN_SCORE = 0.5
_PAPER_NORMS = {"sto": "plain_sto", "lin": "lin"}
_PAPER_PP = "symsup_bin_sto_paper sdtw_bin_sto_paper"
FUSIONS = (
    Fusion("L+PP"),
    Fusion("L+PP_oov", keywords="oov"),
    Fusion("L+PP_paper", aligns_thresholds="false", added=_PAPER_PP),
    Fusion("L+PP_oov_paper", keywords="oov", aligns_thresholds="false", added=_PAPER_PP),
    *(Fusion(f"L+PP_{method}", method) for method in ("sum", "mnz", "vote", "power")),
    Fusion("L+PP_cube", "cube", aligns_thresholds="false", added="sdtw_bin_b"),
    *(Fusion(f"L+{name}", added=name) for name in PLAIN_SEARCHES),
    *(Fusion(f"L+{name}_oov", keywords="oov", added=name) for name in PLAIN_SEARCHES),
)

# The rows of the 2015 paper's tables, with their labels.
_TABLE_1_ROWS = {
    "sym_bin_sto": ("Sym", "Bin", "STO"),
    "sym_avg_sto": ("Sym", "Avg", "STO"),
    "framesym_bin_sto": ("Sym, every frame", "Bin", "STO"),
    "framesym_avg_sto": ("Sym, every frame", "Avg", "STO"),
    "symsup_bin_sto": ("Sym-Sup", "Bin", "STO"),
    "symsup_avg_sto": ("Sym-Sup", "Avg", "STO"),
    "framesymsup_bin_sto": ("Sym-Sup, every frame", "Bin", "STO"),
    "framesymsup_avg_sto": ("Sym-Sup, every frame", "Avg", "STO"),
    "sdtw_bin_sto": ("sDTW", "Bin", "STO"),
    "sdtw_avg_sto": ("sDTW", "Avg", "STO"),
    "sdtw_bin_lin": ("sDTW", "Bin", "Lin"),
    "sdtw_avg_lin": ("sDTW", "Avg", "Lin"),
}
TABLE_1 = {
    system + suffix: (search, query, norm + remark)
    for system, (search, query, norm) in _TABLE_1_ROWS.items()
    for suffix, remark in (("_paper", ", as in the paper"), ("", ""))
}
TABLE_2 = ("L", "L+PP_paper", "L+PP", "L+PP_oov_paper", "L+PP_oov")

# Default systems that an older experiment lacks: the first folder of each, and its stage.
_ADDED_LATER = {
    **{name: (f"raw/{name}", 7) for name in ("onebest", "sublattice", "hybrid", "filler")},
    **dict.fromkeys(("L+PP_paper", "L+PP_oov_paper"), ("raw/sdtw_bin_paper", 5)),
    **{name: (name, 8) for name in TABLE_1 if re.fullmatch("sym.*_paper", name)},
    **{name: (name, 5) for name in TABLE_1 if re.fullmatch("sdtw.*_paper", name)},
    **{name: (name, 4) for name in TABLE_1 if name.startswith("frame")},
}


class Part(NamedTuple):
    """A system, or something that one needs; the name of the latter holds a slash."""

    name: str
    family: str
    arguments: str = ""
    needs: str = ""


def parts_of(systems: Iterable[str]) -> list[Part]:
    """Return the systems and all that they need, each after its own needs.

    Raises:
        InputError: if a name is no system, or there is none.
    """
    ordered: dict[str, Part] = {}

    def add(name: str) -> None:
        for need in _catalogue()[name].needs.split():
            add(need)
        ordered[name] = _catalogue()[name]

    for system in systems:
        if "/" in system or system not in _catalogue():
            raise InputError(f"systems: there is no system '{system}'; see docs/recipe.md")
        add(system)
    if not ordered:
        raise InputError("systems: is empty; name at least one")
    return list(ordered.values())


def plan(systems: Iterable[str]) -> list[str]:
    """Return the names of ``parts_of``."""
    return [part.name for part in parts_of(systems)]


def check_evidence(systems: Sequence[str]) -> None:
    """Raise InputError unless ``best`` can weigh the raw hits of all these systems."""
    if not set(systems) <= set(PLAIN_SEARCHES):
        raise InputError(
            f"best_evidence is '{' '.join(systems)}'; name some of {', '.join(PLAIN_SEARCHES)}"
        )


def resumable(systems: Iterable[str], set_dir: Path, stage: int) -> Iterator[str]:
    """Yield the systems, less any that is newer than a set and that ``stage`` would not make."""
    for system in systems:
        folder, made_in = _ADDED_LATER.get(system, ("", stage))
        if stage <= made_in or (set_dir / folder).is_dir():
            yield system
        else:
            log.warning("%s has no hits yet, so it is left out; run from stage %d", system, made_in)


@cache
def _catalogue() -> dict[str, Part]:
    parts = [
        Part("raw/L", "word_lattices"),
        Part("units/lattices", "unit_lattices"),
        Part("units/costs", "access_costs", needs="units/lattices"),
        Part("raw/spotter", "word_odds", needs="queries/bin"),
        Part("L", "normalized", "L L kst", "raw/L"),
        Part("best_nolattice", "calibrated", "best_nolattice false", "raw/spotter"),
        Part("best", "calibrated", "best true", "best_nolattice raw/L"),
        *_query_parts(),
        *(part for search in SEARCHES for part in _search_parts(search)),
    ]
    for one in FUSIONS:
        arguments = f"{one.name} {one.method} {one.keywords} {one.aligns_thresholds} {one.added}"
        parts.append(Part(one.name, "fused", arguments, f"L {one.added}"))
    return {part.name: part for part in parts}


def _query_parts() -> Iterator[Part]:
    for form in _LEARNED_DISTANCES:
        yield Part(f"similarity/{form}", "similarity", f"{form} {str(form == 'asym').lower()}")
    for name, (kind, distance) in QUERIES.items():
        learned = f"similarity/{distance}" if distance in _LEARNED_DISTANCES else ""
        yield Part(f"queries/{name}", "queries", f"{name} {kind} {distance} {learned}", learned)


def _search_parts(search: Search) -> Iterator[Part]:
    raws = {f"{search.name}_{query}": query for query in search.queries} or {search.name: "bin"}
    for raw, query in raws.items():
        needs = f"{search.needs} queries/{query}"
        yield Part(f"raw/{raw}", search.family, f"{raw} {query} {search.arguments}", needs)
        for norm in NORMS:
            yield _normalized(f"{raw}_{norm}", raw, norm)
        if not search.queries:
            yield _normalized(raw, raw, "sto")
        if search.paper_arguments is None:
            continue
        paper_raw = raw
        if search.paper_arguments:
            paper_raw = f"{raw}_paper"
            arguments = f"{paper_raw} {query} {search.paper_arguments}"
            yield Part(f"raw/{paper_raw}", search.family, arguments, needs)
        for norm, method in _PAPER_NORMS.items():
            yield _normalized(f"{raw}_{norm}_paper", paper_raw, method)


def _normalized(name: str, raw: str, method: str) -> Part:
    return Part(name, "normalized", f"{name} {raw} {method}", f"raw/{raw}")
