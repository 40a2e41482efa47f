"""The names of the systems, and what each one is made from."""

import re
from collections.abc import Iterable

from postkws.errors import InputError

# A name, and the names that must be made before it.
_RULES = (
    (r"query_(bin|avg)", ""),
    (r"(?:sym|symsup|sdtw)_(bin|avg)", r"query_\1"),
    (r"((?:sym|symsup|sdtw)_(?:bin|avg))_(sto|lin)", r"\1"),
    (r"L", ""),
    (r"L\+PP(_oov)?", "L symsup_bin_sto sdtw_bin_sto"),
)
_SYSTEM = r"\w+_(sto|lin)|L.*"


def plan(systems: Iterable[str]) -> list[str]:
    """Return the systems and all that they need, each after its own needs."""
    ordered: dict[str, None] = {}

    def add(name: str) -> None:
        for pattern, needs in _RULES:
            if match := re.fullmatch(pattern, name):
                for need in match.expand(needs).split():
                    add(need)
                ordered[name] = None
                return
        raise InputError(f"systems: there is no system '{name}'; see docs/recipe.md")

    for system in systems:
        if not re.fullmatch(_SYSTEM, system):
            raise InputError(f"systems: there is no system '{system}'; see docs/recipe.md")
        add(system)
    if not ordered:
        raise InputError("systems: is empty; name at least one")
    return list(ordered)
