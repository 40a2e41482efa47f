"""The table of systems, and what each is made from. Nothing else takes a system's name apart."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from postkws.errors import InputError
from postkws.methods import method_names

NORMS = ("sto", "lin", "he", "kst", "z", "b")
_QUERY_KINDS = ("bin", "avg", "bindur", "ex", "cd")
_DISTANCES = {"": "logcos", "_cos": "cos", "_euc": "euc", "_sig": "sig"}
# Each query's name, with its kind and its distance.
QUERIES = {
    kind + suffix: (kind, distance)
    for kind in _QUERY_KINDS
    for suffix, distance in _DISTANCES.items()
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
_PAPER_NORMS = {"sto": "plain_sto", "lin": "lin"}
_PAPER_PP = "symsup_bin_sto_paper sdtw_bin_sto_paper"
FUSION_METHODS = ("mean", "sum", "mnz", "vote", "power")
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

# A user's method is given to its step as FUNCTION@FILE, and run.sh puts in the file.
_IN_USERS_FILE = "@$methods"
_PLAIN_NAME = re.compile(r"[A-Za-z][\w+]*", re.ASCII)


@dataclass(frozen=True)
class Additions:
    """What a user's conf adds to the table.

    Attributes:
        methods: the names of each kind in ``methods.KINDS``.
        hit_lists: the names of other people's lists.
        fusions: each as ``NAME=METHOD:MEMBER,MEMBER``.
    """

    methods: Mapping[str, Sequence[str]] = field(default_factory=dict)
    hit_lists: Sequence[str] = ()
    fusions: Sequence[str] = ()

    @classmethod
    def of_settings(cls, methods: Path | None, hit_lists: str, fusions: str) -> "Additions":
        """Read the settings of those names; raise InputError if the file is faulty."""
        names = re.findall(r"(?:^|\s)(\w+)=", hit_lists)
        return cls(method_names(methods) if methods else {}, names, fusions.split())

    def named(self, kind: str) -> dict[str, str]:
        """Return each of the user's methods of a kind as its step takes it."""
        return {name: f"{kind}_{name}{_IN_USERS_FILE}" for name in self.methods.get(kind, ())}


class Part(NamedTuple):
    """A system, or something that one needs; the name of the latter holds a slash."""

    name: str
    family: str
    arguments: str = ""
    needs: str = ""


class Catalogue:
    """Every system and part, with the user's; raises InputError if two share a name."""

    def __init__(self, additions: Additions | None = None) -> None:
        self._parts: dict[str, Part] = {}
        for part in _all_parts(additions or Additions()):
            if self._parts.setdefault(part.name, part) != part:
                raise InputError(f"'{part.name}' names two systems; give your own another name")

    def __contains__(self, system: str) -> bool:
        return "/" not in system and system in self._parts

    def parts_of(self, systems: Iterable[str]) -> list[Part]:
        """Return the systems and all that they need, each after its own needs.

        Raises:
            InputError: if a name is no system, or there is none.
        """
        ordered: dict[str, Part] = {}

        def add(name: str, waiting: tuple[str, ...]) -> None:
            if name not in self._parts or name in waiting:
                raise InputError(f"fusions: '{name}' cannot be a member of {waiting[-1]}; mend it")
            for need in self._parts[name].needs.split():
                add(need, (*waiting, name))
            ordered[name] = self._parts[name]

        for system in systems:
            if system not in self:
                raise InputError(f"systems: there is no system '{system}'; see docs/recipe.md")
            add(system, ())
        if not ordered:
            raise InputError("systems: is empty; name at least one")
        return list(ordered.values())


def check_evidence(systems: Sequence[str]) -> None:
    """Raise InputError unless ``best`` can weigh the raw hits of all these systems."""
    if not set(systems) <= set(PLAIN_SEARCHES):
        raise InputError(
            f"best_evidence is '{' '.join(systems)}'; name some of {', '.join(PLAIN_SEARCHES)}"
        )


def _all_parts(added: Additions) -> Iterator[Part]:
    yield Part("raw/L", "word_lattices")
    yield Part("units/lattices", "unit_lattices")
    yield Part("units/costs", "access_costs", needs="units/lattices")
    yield Part("raw/spotter", "word_odds", needs="queries/bin")
    yield Part("L", "normalized", "L L kst", "raw/L")
    yield Part("best_nolattice", "calibrated", "best_nolattice false", "raw/spotter")
    yield Part("best", "calibrated", "best true", "best_nolattice raw/L")
    queries = _queries(added)
    yield from _query_parts(queries)
    norms = {norm: norm for norm in NORMS} | added.named("norm")
    for search in SEARCHES:
        is_open = search.family == "direct"
        yield from _search_parts(
            replace(search, queries=list(queries)) if is_open else search, norms
        )
    for name in added.hit_lists:
        yield Part(f"raw/{name}", "hit_list", name)
        yield _normalized(name, name, "none")
        yield from (_normalized(f"{name}_{norm}", name, method) for norm, method in norms.items())
    own_rules = (Fusion(f"L+PP_{name}", rule) for name, rule in added.named("fusion").items())
    for one in (*FUSIONS, *own_rules):
        arguments = f"{one.name} {one.method} {one.keywords} {one.aligns_thresholds} {one.added}"
        yield Part(one.name, "fused", arguments, f"L {one.added}")
    yield from (_weighted_fusion(text, added) for text in added.fusions)


def _queries(added: Additions) -> dict[str, tuple[str, str]]:
    kinds = {kind: kind for kind in _QUERY_KINDS} | added.named("query")
    distances = _DISTANCES | {f"_{name}": one for name, one in added.named("distance").items()}
    return QUERIES | {
        name + suffix: (kind, distance)
        for name, kind in kinds.items()
        for suffix, distance in distances.items()
    }


def _query_parts(queries: Mapping[str, tuple[str, str]]) -> Iterator[Part]:
    for form in _LEARNED_DISTANCES:
        yield Part(f"similarity/{form}", "similarity", f"{form} {str(form == 'asym').lower()}")
    for name, (kind, distance) in queries.items():
        learned = f"similarity/{distance}" if distance in _LEARNED_DISTANCES else ""
        yield Part(f"queries/{name}", "queries", f"{name} {kind} {distance} {learned}", learned)


def _search_parts(search: Search, norms: Mapping[str, str]) -> Iterator[Part]:
    raws = {f"{search.name}_{query}": query for query in search.queries} or {search.name: "bin"}
    for raw, query in raws.items():
        needs = f"{search.needs} queries/{query}"
        yield Part(f"raw/{raw}", search.family, f"{raw} {query} {search.arguments}", needs)
        for norm, method in norms.items():
            yield _normalized(f"{raw}_{norm}", raw, method)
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


def _weighted_fusion(text: str, added: Additions) -> Part:
    name, _, definition = text.partition("=")
    method, _, listed = definition.partition(":")
    rules, members = {one: one for one in FUSION_METHODS} | added.named("fusion"), listed.split(",")
    if not _PLAIN_NAME.fullmatch(name) or method not in rules or len(members) < 2:
        raise InputError(
            f"fusions: cannot read '{text}'; write NAME=METHOD:MEMBER,MEMBER with one of "
            f"{', '.join(rules)}"
        )
    return Part(name, "weighted", " ".join([name, rules[method], *members]), " ".join(members))


def _normalized(name: str, raw: str, method: str) -> Part:
    return Part(name, "normalized", f"{name} {raw} {method}", f"raw/{raw}")
