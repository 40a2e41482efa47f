"""What became of each file in one run of indexing."""

import logging
from collections import Counter
from pathlib import Path
from typing import Literal, NamedTuple, get_args

from postkws.errors import Faults, some
from postkws.formats.text import write_lines
from postkws.store import replacing

log = logging.getLogger(__name__)

ACCOUNT_FILE = "last_run.tsv"
State = Literal["indexed", "unchanged", "moved", "not audio", "failed"]


class Fate(NamedTuple):
    state: State
    remark: str = ""


class Account:
    """``fates`` is by absolute path; ``added_s`` is the length of what was indexed."""

    def __init__(self) -> None:
        self.fates: dict[str, Fate] = {}
        self.added_s = 0.0

    def paths_in(self, state: State) -> list[str]:
        """Return the files that ended in a state."""
        return [path for path, fate in self.fates.items() if fate.state == state]

    def close(self, index: Path, folder: Path) -> None:
        """List every file in the index, print the totals, and raise InputError if any failed."""
        lines = (
            f"{fate.state}\t{path}\t{fate.remark}".replace("\n", " ")
            for path, fate in sorted(self.fates.items())
        )
        with replacing(index / ACCOUNT_FILE) as partial:
            write_lines(partial, lines)
        counts = Counter(fate.state for fate in self.fates.values())
        totals = ", ".join(f"{counts[state]} {state}" for state in get_args(State))
        hours = self.added_s / 3600
        log.info("%s: %d files: %s (%.2f h added)", folder, counts.total(), totals, hours)
        if others := [Path(path).name for path in self.paths_in("not audio")]:
            log.info("not audio: %s; %s lists every file", some(others, 10), index / ACCOUNT_FILE)
        faults = Faults()
        faults.lines += [self.fates[path].remark for path in self.paths_in("failed")]
        faults.raise_any()
