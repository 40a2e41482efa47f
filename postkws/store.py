"""Output directories that are whole or absent, versioned, and rebuilt only when stale.

A step works in a hidden folder, moves its files into place, and writes ``KIND.info.json`` last.
That marker holds the format version, a fingerprint of the options and inputs, and a digest of
the contents, from which later steps make their own fingerprints. A step of the recipe adds the
record of its call: see ``postkws.provenance``.
"""

import json
import logging
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from postkws import machine
from postkws.errors import InputError
from postkws.locking import files_found_there, locked
from postkws.provenance import calls, digests, tracing
from postkws.provenance.digests import digest_of as digest_of
from postkws.provenance.digests import hash_file as hash_file
from postkws.provenance.places import Places, no_experiment
from postkws.version import __version__

log = logging.getLogger(__name__)

DEFAULTS_DIR = Path(__file__).parent / "defaults"
_WORK_PREFIX = ".work-"
# Part of every released fingerprint. It must not follow the version, or an upgrade would retrain
# every experiment.
_SALT = "0.1.0"


@dataclass(frozen=True)
class Stored:
    """A finished directory."""

    path: Path
    kind: "Kind"
    digest: str
    info: dict[str, Any]
    options: dict[str, Any]
    lineage: str = ""

    def is_intact(self) -> bool:
        """Read all of its files, and tell whether they are still what was written."""
        try:
            names = json.loads(self.kind.marker(self.path).read_bytes())["files"]
            hashes = {name: hash_file(self.path / name) for name in names}
        except (OSError, ValueError, KeyError):
            return False
        return self.digest == digest_of([self.info, hashes])

    def copy_to(self, directory: Path) -> None:
        """Copy the files, then the marker, which forgets what they were made from."""
        marker = json.loads(self.kind.marker(self.path).read_bytes())
        for name in marker["files"]:
            shutil.copyfile(self.path / Path(name).name, directory / Path(name).name)
        marker.pop("call", None)
        write_json(self.kind.marker(directory), {**marker, "made_from": {}})


@dataclass(frozen=True)
class Kind:
    """A kind of directory: its name, its format version, and the stage that makes it."""

    name: str
    version: int
    stage: str

    def marker(self, directory: Path) -> Path:
        """Return the file whose presence says that a directory of this kind is finished."""
        return directory / f"{self.name}.info.json"

    def open(self, directory: Path) -> Stored:
        """Return a finished directory; raise InputError if it is missing, stale or too new."""
        marker = self._read_marker(directory)
        if marker is None:
            raise InputError(
                f"{directory}: holds no finished {self.name.replace('_', ' ')}; "
                f"run stage {self.stage} first"
            )
        _refuse_stale(directory, marker, set())
        tracing.note_stored(self.marker(directory))
        facts = marker["digest"], marker["info"], marker["options"], calls.lineage_of(marker)
        return Stored(directory, self, *facts)

    def open_if_whole(self, directory: Path) -> Stored | None:
        """Return None if a file is missing or cut; raise InputError only if it is too new."""
        marker = self._read_marker(directory)
        if marker is None or not {"digest", "info", "options"} <= marker.keys():
            return None
        return Stored(directory, self, marker["digest"], marker["info"], marker["options"])

    def stated_options(self, directory: Path) -> dict[str, Any]:
        """Return the options in a directory's marker, even if its files are cut."""
        return (self._read_marker(directory, whole_only=False) or {}).get("options", {})

    def is_finished(self, directory: Path) -> bool:
        """Tell whether ``open`` would succeed."""
        try:
            self.open(directory)
        except InputError:
            return False
        return True

    def _read_marker(self, directory: Path, *, whole_only: bool = True) -> dict[str, Any] | None:
        try:
            marker = json.loads(self.marker(directory).read_bytes())
            if marker["format_version"] > self.version:
                raise InputError(
                    f"{self.marker(directory)}: format version {marker['format_version']} is "
                    f"newer than this postkws reads ({self.version}); upgrade postkws"
                )
            sizes = marker["files"].items()
            if whole_only and any((directory / f).stat().st_size != size for f, size in sizes):
                return None
        except (FileNotFoundError, NotADirectoryError, ValueError, LookupError, TypeError):
            return None
        return marker


class Output:
    """A directory that a step is about to write.

    Args:
        options: everything besides the inputs that shapes the result; JSON-serialisable.
        inputs: finished directories and plain files. None stands for an absent optional input.
        is_trained: a change of code does not make it stale, nor one of its inputs through that.
    """

    def __init__(
        self,
        directory: Path,
        kind: Kind,
        options: Mapping[str, Any],
        inputs: Iterable[Stored | Path | None],
        is_trained: bool = False,
    ) -> None:
        self.directory = directory
        self.kind = kind
        self.info: dict[str, Any] = {}
        self._options, self._is_trained = dict(options), is_trained
        self._experiment = Places.around(directory)
        self._places = self._experiment or no_experiment()
        if tracing.current and self._experiment:
            _load_hashes(self._places.exp)
        inputs = list(inputs)
        self._made_from = {
            self._way_to(item): item.digest for item in inputs if isinstance(item, Stored)
        }
        self._fingerprint = digest_of([_SALT, self._options, fingerprint_inputs(inputs)])
        self._lineage_fingerprint = ""
        if is_trained:
            lineages = [i.lineage if isinstance(i, Stored) else _fingerprint(i) for i in inputs]
            self._lineage_fingerprint = digest_of([_SALT, self._options, digest_of(lineages)])

    def is_current(self) -> bool:
        """Tell whether the directory is whole, and running the step would give the same."""
        marker = self.kind._read_marker(self.directory)
        if marker is None or (tracing.current and os.environ.get("POSTKWS_FORCE")):
            return False
        with tracing.paused():
            is_current = self._keep_trained(marker) if self._is_trained else self._holds(marker)
        if is_current:
            tracing.note_stored(self.kind.marker(self.directory))
            log.info("%s: %s up to date", self.directory, self.kind.name.replace("_", " "))
        return is_current

    def _way_to(self, source: Stored) -> str:
        """Name a marker so that an experiment can be moved or copied."""
        name = self._places.name(source.kind.marker(source.path))
        if name.startswith("$"):
            return name
        return machine.relative_path(
            source.kind.marker(source.path.resolve()), self.directory.resolve()
        )

    def _holds(self, marker: calls.Marker) -> bool:
        if marker["fingerprint"] != self._fingerprint:
            return False
        if marker.get("made_from", self._made_from) != self._made_from:
            return False
        return not tracing.current or next(self._reasons(marker), None) is None

    def _reasons(self, marker: calls.Marker) -> Iterator[calls.Reason]:
        words = calls.normalized(sys.argv, self._places)
        if "call" in marker and (reason := calls.changed_words(marker["call"], words)):
            yield reason
        yield from calls.reasons(marker, self.directory, self._places)

    def _keep_trained(self, marker: calls.Marker) -> bool:
        """Tell whether a model stays, and if so record this call as its own, with its old code."""
        own = {marker["fingerprint"], marker.get("lineage_fingerprint")}
        if own.isdisjoint({self._fingerprint, self._lineage_fingerprint}):
            return False
        if not tracing.current:
            return marker.get("made_from", self._made_from) == self._made_from
        causes = {reason.cause for reason in self._reasons(marker)}
        if calls.Cause.COMMAND in causes or not calls.is_intact(marker, self.directory):
            return False
        old = marker.get("call", {"code": {"postkws/": ""}, "commands": {}})
        call = calls.record_call(self._places, self.kind.marker(self.directory))
        call |= {"code": old["code"], "commands": old["commands"]}
        with replacing(self.kind.marker(self.directory)) as path:
            write_json(
                path, {**marker, "made_from": self._made_from, "call": call, "is_trained": True}
            )
        return True

    def _lineage(self, previous: calls.Marker | None, digest: str) -> str:
        """Inherit the last result's, if nothing has changed but the code."""
        if previous is None or "digest" not in previous:
            return digest
        if "call" in previous:
            is_heir = all(reason.is_only_code for reason in self._reasons(previous))
        else:
            is_heir = previous["fingerprint"] == self._fingerprint
        # A model that was trained again is another model, for all that is made from it.
        is_heir = is_heir and not self._is_trained
        return calls.lineage_of(previous) if is_heir or previous["digest"] == digest else digest

    @contextmanager
    def writing(self) -> Iterator[Path]:
        """Yield an empty work folder; publish the files at its top level if the block succeeds.

        Subfolders are scratch space. Files that postkws did not write are left alone.

        Raises:
            InputError: if another run writes here, or a file of the user's would be replaced.
        """
        with locked(self.directory):
            # A fresh name keeps the orphaned jobs of a killed run away from this one's files.
            for leftover in self.directory.glob(f"{_WORK_PREFIX}*"):
                shutil.rmtree(leftover, ignore_errors=True)
            work_dir = Path(tempfile.mkdtemp(prefix=_WORK_PREFIX, dir=self.directory))
            try:
                yield work_dir
                with tracing.paused():
                    self._publish(work_dir)
                tracing.note_stored(self.kind.marker(self.directory))
            except OSError as error:
                error.strerror = error.strerror or str(error)
                error.filename = error.filename or str(self.directory)
                raise
            finally:
                shutil.rmtree(work_dir, ignore_errors=True)

    def _publish(self, work_dir: Path) -> None:
        files = sorted(path for path in work_dir.iterdir() if path.is_file())
        sizes = {path.name: path.stat().st_size for path in files}
        new_marker = self.kind.marker(work_dir)
        previous = self.kind._read_marker(self.directory, whole_only=False)
        digest = digest_of([self.info, {path.name: hash_file(path) for path in files}])
        marker = {
            "format_version": self.kind.version,
            "postkws_version": __version__,
            "fingerprint": self._fingerprint,
            "digest": digest,
            "stage": self.kind.stage,
            "made_from": self._made_from,
            "options": self._options,
            "info": self.info,
            "files": sizes,
        }
        if tracing.current:
            marker["lineage"] = self._lineage(previous, digest)
            marker["call"] = calls.record_call(self._places, self.kind.marker(self.directory))
        if self._is_trained:
            marker |= {"is_trained": True, "lineage_fingerprint": self._lineage_fingerprint}
        write_json(new_marker, marker)
        for path in [*files, new_marker]:
            machine.sync_file(path)
        theirs = files_found_there(self.directory) - set(previous["files"] if previous else ())
        for path in files:
            target = self.directory / path.name
            if path.name in theirs and _fingerprint(target) not in (None, hash_file(path)):
                raise InputError(
                    f"{target}: was not written by postkws, and would be replaced; move it away, "
                    "or write to another directory"
                )
        for name in previous["files"] if previous else ():
            (self.directory / Path(name).name).unlink(missing_ok=True)
        if files:  # a marker alone is replaced in one step, and so is never missing
            self.kind.marker(self.directory).unlink(missing_ok=True)
        for path in [*files, new_marker]:
            path.replace(self.directory / path.name)
        # Whoever now deletes what this replaces must not get ahead of it on the disk.
        machine.sync_directory(self.directory)
        machine.sync_directory(self.directory.parent)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write, which takes the place of ``path`` at once if the block succeeds."""
    partial = path.with_name(f".{os.getpid()}-{path.name[-40:]}.part")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _refuse_stale(directory: Path, marker: dict[str, Any], checked: set[Path]) -> None:
    """Raise if a directory that this one was made from, however far back, has since changed."""
    for name, digest in marker.get("made_from", {}).items():
        if not name.startswith("$"):
            path = Path(os.path.normpath(directory.resolve() / name))
        elif places := Places.around(directory):
            path = places.path(name)
        else:
            continue  # it has been taken out of its experiment
        try:
            source = json.loads(path.read_bytes())
        except (OSError, ValueError):
            continue  # deleting an input to save space does not spoil what was made from it
        if path not in checked:
            checked.add(path)
            _refuse_stale(path.parent, source, checked)
        if source["digest"] != digest:
            raise InputError(
                f"{directory}: is older than {path.parent}, which it was made from; "
                f"run again from stage {marker['stage']}"
            )


def fingerprint_inputs(inputs: Iterable[Stored | Path | None]) -> str:
    """Return a digest that changes when the contents of any input do."""
    return digest_of([_fingerprint(item) for item in inputs])


def read_arrays(path: Path) -> dict[str, np.ndarray]:
    """Read every array of an ``.npz``, refusing pickles."""
    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


def write_json(path: Path, value: Any) -> None:
    """Write indented UTF-8 JSON; raise ValueError for NaN or infinity."""
    text = json.dumps(value, indent=1, ensure_ascii=False, allow_nan=False, default=str)
    # A file's name may hold bytes that are no text. JSON reads their escapes back as they were.
    path.write_text(text + "\n", encoding="utf-8", errors="backslashreplace", newline="\n")


def _fingerprint(item: Stored | Path | None) -> str | None:
    if isinstance(item, Stored):
        return item.digest
    if item is None:
        return None
    tracing.note_file(item)
    return digests.input_digest(item)


@cache
def _load_hashes(exp_dir: Path) -> None:
    with tracing.paused():
        digests.load_cache(exp_dir / calls.HASH_CACHE)
