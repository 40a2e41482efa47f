"""Tell, before any work is done, which of a run's calls would give what is already stored."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from postkws.errors import InputError
from postkws.experiment import preparation
from postkws.provenance import calls
from postkws.provenance.places import Places

log = logging.getLogger(__name__)

_REPORT_STAGE = 11


@dataclass(frozen=True)
class Call:
    """A step with its arguments, the last of which is its output directory."""

    stage: int
    words: tuple[str, ...]

    @property
    def out_dir(self) -> Path:
        """Where its results lie."""
        return Path(self.words[-1])


@dataclass(frozen=True)
class Finding:
    """What is known of a call.

    Attributes:
        reason: why it must run, or "" if all that it read is as it was.
        is_new: it has no result yet.
        follows: the earliest call that must run and that this one may read from.
    """

    call: Call
    reason: str = ""
    is_new: bool = False
    follows: "Finding | None" = None

    @property
    def is_current(self) -> bool:
        """Whether it can be skipped."""
        return not self.reason and self.follows is None

    def __str__(self) -> str:
        if self.reason or self.follows is None:
            return f"{self.call.out_dir}: {self.reason}"
        earlier = self.follows.call.out_dir
        return f"{self.call.out_dir}: comes after {earlier}, and runs if that changes"


def parse_calls(listed: bytes) -> list[Call]:
    """Read what run.sh lists: a stage, a number of words and the words, each ended by a NUL."""
    fields, found = iter(listed.decode(errors="surrogateescape").split("\0")[:-1]), []
    for stage in fields:
        count = int(next(fields))
        found.append(Call(int(stage), tuple(next(fields) for _ in range(count))))
    return list(dict.fromkeys(found))


def survey(planned: Sequence[Call], places: Places) -> list[Finding]:
    """Return a finding for each call, in their order."""
    findings: list[Finding] = []
    changing: dict[str, Finding] = {}  # by output directory
    for call in planned:
        words = calls.normalized(call.words, places)
        if words[0] == preparation.NAME:
            reason, is_new = preparation.why_again(words, places)
            read: list[str] = []
        else:
            markers = _markers_of(call, words[0])
            reason, is_new = _why_again(markers, words, call.out_dir, places), not markers
            read = [name for marker in markers for name in _read_by(marker)]
        read += [word.rpartition("=")[2] for word in words[1:-1]]
        folders = {"$data", *read, *(name.rpartition("/")[0] for name in read)}
        causes = [one for name, one in changing.items() if name in folders]
        if call.stage == _REPORT_STAGE:
            causes = list(changing.values())
        finding = Finding(call, reason, is_new, min(causes, key=_stage, default=None))
        if not finding.is_current:
            earliest = min(
                filter(None, [finding.follows, changing.get(words[-1]), finding]), key=_stage
            )
            changing[words[-1]] = earliest
        findings.append(finding)
    return findings


def refuse_stale_earlier_stages(findings: Sequence[Finding], first: int, last: int) -> None:
    """Raise InputError if a stage that is to run would build on one that is out of date."""
    causes = [one.follows for one in findings if one.follows and first <= one.call.stage <= last]
    if (cause := min(causes, key=_stage, default=None)) and cause.call.stage < first:
        raise InputError(f"{cause}; run again from stage {cause.call.stage}")


def kept_models(planned: Sequence[Call], places: Places) -> Iterator[tuple[Call, str]]:
    """Yield each trained model whose code has changed since, with the version that made it."""
    for call in planned:
        for marker in _markers_of(call, Path(call.words[0]).name):
            if marker.get("is_trained") and calls.changed_code(marker["call"], places):
                yield call, marker["postkws_version"]


def _stage(finding: Finding) -> int:
    return finding.call.stage


def _markers_of(call: Call, step: str) -> list[calls.Marker]:
    """Several steps may share a directory. An older marker does not say which one wrote it."""
    markers = filter(None, map(calls.read_marker, sorted(call.out_dir.glob("*.info.json"))))
    own = [
        marker for marker in markers if marker.get("call", {"words": [step]})["words"][0] == step
    ]
    return [marker for marker in own if "call" in marker] or own


def _why_again(
    markers: Sequence[calls.Marker], words: Sequence[str], directory: Path, places: Places
) -> str:
    for marker in markers:
        if "call" in marker and (changed := calls.changed_words(marker["call"], words)):
            return changed.text
        for reason in calls.reasons(marker, directory, places):
            if not (marker.get("is_trained") and reason.cause == calls.Cause.CODE):
                return reason.text
    return "" if markers else "has not been made"


def _read_by(marker: calls.Marker) -> list[str]:
    call = marker.get("call", {"stored": {}, "files": {}})
    return [*call["stored"], *(name for name in call["files"] if name.startswith("$"))]
