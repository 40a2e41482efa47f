"""What became of each file in one run of indexing."""

import logging
from collections import Counter
from pathlib import Path
from typing import Literal, NamedTuple, get_args

from postkws.errors import Faults, some
from postkws.formats.text import write_lines
from postkws.store import replacing

log = logging.getLogger(__name__)

RUN_REPORT_FILE = "last_run.tsv"
State = Literal["indexed", "unchanged", "moved", "not audio", "failed"]


class FileStatus(NamedTuple):
    state: State
    remark: str = ""


class RunReport:
    """``statuses`` is by absolute path; ``added_s`` is the length of what was indexed."""

    def __init__(self) -> None:
        self.statuses: dict[str, FileStatus] = {}
        self.added_s = 0.0

    def paths_in(self, state: State) -> list[str]:
        """Return the files that ended in a state."""
        return [path for path, status in self.statuses.items() if status.state == state]

    def close(self, index: Path, folder: Path) -> None:
        """List every file in the index, print the totals, and raise InputError if any failed."""
        lines = (
            f"{status.state}\t{path}\t{status.remark}".replace("\n", " ")
            for path, status in sorted(self.statuses.items())
        )
        with replacing(index / RUN_REPORT_FILE) as partial:
            write_lines(partial, lines)
        counts = Counter(status.state for status in self.statuses.values())
        totals = ", ".join(f"{counts[state]} {state}" for state in get_args(State))
        hours = self.added_s / 3600
        log.info("%s: %d files: %s (%.2f h added)", folder, counts.total(), totals, hours)
        if others := [Path(path).name for path in self.paths_in("not audio")]:
            log.info(
                "not audio: %s; %s lists every file", some(others, 10), index / RUN_REPORT_FILE
            )
        faults = Faults()
        faults.lines += [self.statuses[path].remark for path in self.paths_in("failed")]
        faults.raise_any()
