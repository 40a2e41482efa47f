"""The names of the systems, and what each one is made from."""

import re
from collections.abc import Iterable

from postkws.errors import InputError

_QUERY = r"(?:bin|avg|bindur|ex|cd)(?:_(?:cos|euc|sig))?|bin(?:dur)?_asym"
_SEARCH = rf"(?:sym|symsup)_(?:bin|avg)|(?:sdtw|fastdtw|segdtw)_(?:{_QUERY})"
_STAGE_7 = r"onebest|sublattice|hybrid|filler"
_NORM = r"sto|lin|he|kst|z|b"

# Each system's name, and what must be made before it. A search's raw hits are raw/NAME.
_SYSTEMS = (
    (rf"({_SEARCH})_(?:{_NORM})", r"raw/\1"),
    (rf"({_STAGE_7})(?:_(?:{_NORM}))?", r"raw/\1"),
    (r"L", "raw/L"),
    (r"L\+PP(_oov|_sum|_mnz|_vote|_power)?", "L symsup_bin_sto sdtw_bin_sto"),
    (r"L\+PP_cube", "L sdtw_bin_b"),
    (rf"L\+({_STAGE_7})(?:_oov)?", r"L \1"),
    (r"best", "best_nolattice raw/L"),
    (r"best_nolattice", "raw/spotter"),
)
_PARTS = (
    (r"raw/(spotter|filler)", "queries/bin"),
    (r"raw/sublattice", "queries/bin units/lattices"),
    (r"raw/onebest", "queries/bin units/costs"),
    (r"raw/hybrid", "raw/filler units/costs"),
    (r"units/costs", "units/lattices"),
    (r"raw/[a-z]+_(\w+)", r"queries/\1"),
    (r"queries/\w+_(sig|asym)", r"similarity/\1"),
    (r".*", ""),
)


def plan(systems: Iterable[str]) -> list[str]:
    """Return the systems and all that they need, each after its own needs."""
    ordered: dict[str, None] = {}

    def add(name: str, rules: tuple[tuple[str, str], ...]) -> None:
        for pattern, needs in rules:
            if match := re.fullmatch(pattern, name):
                for need in match.expand(needs).split():
                    add(need, _SYSTEMS + _PARTS)
                ordered[name] = None
                return
        raise InputError(f"systems: there is no system '{name}'; see docs/recipe.md")

    for system in systems:
        add(system, _SYSTEMS)
    if not ordered:
        raise InputError("systems: is empty; name at least one")
    return list(ordered)
