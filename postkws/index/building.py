"""Add a folder's files to an index: only what is new, and accounting for every one."""

import logging
import os
import shutil
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from postkws.console import describe_failure
from postkws.corpus.folders import Survey, recording_name
from postkws.errors import InputError, some
from postkws.formats.audio.channel_groups import AUTO, MIX
from postkws.formats.audio.media import FIRST_TRACK_ONLY
from postkws.formats.audio.recording import Recording, open_recording
from postkws.index.checkpoint import OUTDATED, Checkpoint, Outcome
from postkws.index.entries import FileEntry
from postkws.index.job import Task, index_files
from postkws.index.manifest import Manifest
from postkws.index.method import IndexMethod, Recorded
from postkws.index.run_report import FileStatus, RunReport
from postkws.index.shards import MAX_SHARD_S, add_shard, gather_files
from postkws.jobs.launch import Runner
from postkws.machine import num_cores
from postkws.progress import Progress, also_calling, reporting
from postkws.store import write_json
from postkws.upgrade.files import was_read_in_part

log = logging.getLogger(__name__)

# For planning: no recording has fewer bytes a second, and one of unknown length has about so many.
_LEAST_BYTES_PER_S = 200
_USUAL_BYTES_PER_S = 16_000
_FIELDS_OF_SPEECH = "duration_s", "shard", "key", "channels", "channel_groups", "loss", "same_as"
# What is finished is stored at growing intervals, so that a long run leaves few shards.
_FIRST_STORE_S = 1.0
_STORE_INTERVAL_GROWTH = 1.2


class IndexBuilder:
    """One run on a locked index: ``plan``, then ``run_jobs``, then ``store``.

    Files that are finished can be searched while the jobs go on.

    Args:
        channels: how to group each file's channels. If empty, an indexed file stays as it is.
    """

    def __init__(self, manifest: Manifest, method: IndexMethod, channels: str = "") -> None:
        self._channels = channels
        self.manifest, self.run_report, self._method = manifest, RunReport(), method
        self._pending_dir = manifest.index.absolute() / "pending"
        self._tasks: dict[str, Task] = {}  # by key, so that copies of a file are indexed once
        self._planned: list[str] = []
        self._started_s, self._next_store_s = 0.0, _FIRST_STORE_S
        self._has_stored_early = False
        self._indexed_before = dict(manifest.files)
        self._paths_of_content: dict[str, list[str]] = defaultdict(list)
        for path, entry in manifest.files.items():
            self._paths_of_content[entry.fingerprint].append(path)

    def plan(self, folder: Path, found: Survey) -> None:
        """Find each file's contents in the index, or put it on the manifest's waiting list."""
        self._pending_dir.mkdir(exist_ok=True)
        for table in (self.manifest.failed, self.manifest.waiting):
            for path in [path for path in table if not os.path.lexists(path)]:
                del table[path]
        for path in [path for path in self.manifest.failed if Path(path).is_dir()]:
            if Path(path).is_relative_to(folder.absolute()):  # any that still fails is listed again
                del self.manifest.failed[path]
        for file in found.not_audio:
            self.manifest.failed.pop(str(file.absolute()), None)
            self.run_report.statuses[str(file.absolute())] = FileStatus("not audio")
        for file, message in found.failed.items():
            self._fail(str(file.absolute()), message)
        with reporting("looking at the files") as show:
            # Links come last, so that a file is listed under its own name, and they under theirs.
            for number, file in enumerate(sorted(found.audio, key=Path.is_symlink)):
                relative = file.relative_to(folder) if folder.is_dir() else Path(file.name)
                self._plan_file(file, recording_name(relative))
                show(number / len(found.audio))
        self._plan_repairs()
        self._planned = list(self.manifest.waiting)
        self.manifest.save()

    def run_jobs(self, folder: Path, runner: Runner, device: str = "cpu") -> None:
        """Leave a finished checkpoint for each planned file; raise InputError if a job dies."""
        tasks = [task for task in self._tasks.values() if not self._checkpoint(task.key).finished()]
        if not tasks:
            return
        hours = sum(task.rough_s for task in tasks) / 3600
        log.info("%s: %d files to index, about %.2f h", folder, len(tasks), hours)
        # Here, a long recording may have several cores. In a queue, it has several jobs.
        if runner.command:
            tasks = [piece for task in tasks for piece in task.in_pieces()]
        cores = 0 if runner.command else min(runner.num_jobs, num_cores())
        runner = replace(runner, num_jobs=min(runner.num_jobs, len(tasks)))
        index = self.manifest.index
        with tempfile.TemporaryDirectory(
            ".jobs", ".", index, ignore_cleanup_errors=True
        ) as scratch:
            tasks_file = Path(scratch).absolute() / "files.json"
            write_json(tasks_file, [task._asdict() for task in tasks])
            arguments = {
                "model_dir": index / "model",
                "pending_dir": self._pending_dir,
                "tasks_file": tasks_file,
                "num_cores": cores if device == "cpu" else 0,
                "device": device,
            }
            try:
                self._started_s = time.monotonic()
                with also_calling(self._store_now_and_then):
                    runner.run(index_files, Path(scratch), "indexing", **arguments)
            except InputError as error:
                begun = sorted({t.path for t in tasks if self._checkpoint(t.key).is_unfinished})
                hint = f"\nit stopped within {some(begun)}; run again to go on" if begun else ""
                raise InputError(f"{error}{hint}") from None

    def store(self) -> None:
        """Move the finished checkpoints into shards."""
        heard: dict[str, FileEntry] = {}
        failed = []
        for path, entry in list(self.manifest.waiting.items()):
            checkpoint = self._checkpoint(entry.content_key)
            outcome = checkpoint.finished()
            if outcome is None:
                continue
            if outcome.error:
                failed.append(checkpoint)
                self._fail(path, outcome.error)
                continue
            self._note_indexed(path, outcome)
            heard[path] = _as_heard(path, entry, outcome)
        for batch in _batches(heard):
            self._add_shard(batch)
        if failed:
            self.manifest.save()
        for checkpoint in failed:
            checkpoint.delete()

    def finish(self) -> None:
        """After the last ``store``, make the shards as they would be had none been stored early."""
        files = self.manifest.files
        if self._has_stored_early:
            for batch in _batches({path: files[path] for path in self._planned if path in files}):
                gather_files(self.manifest, list(batch), self._method)
        if not self.manifest.waiting:
            shutil.rmtree(self._pending_dir, ignore_errors=True)

    def _store_now_and_then(self, progress: Progress) -> None:
        if progress.fraction < 1 and time.monotonic() - self._started_s > self._next_store_s:
            num_waiting = len(self.manifest.waiting)
            self.store()
            self._has_stored_early |= len(self.manifest.waiting) < num_waiting
            self._next_store_s = _STORE_INTERVAL_GROWTH * (time.monotonic() - self._started_s)

    def _plan_repairs(self) -> None:
        """Hear the lost and the changed files again, whatever folder they are in."""
        manifest, planned = self.manifest, self.run_report.statuses
        faulty = manifest.lost | {path: manifest.files[path] for path in manifest.changed()}
        # All are located first, as planning one may take another off the manifest.
        for found, entry in [(manifest.locate(path), entry) for path, entry in faulty.items()]:
            if found and str(found.resolve()) not in planned:
                self._plan_file(found, entry.name)
        entries = [*manifest.files.values(), *manifest.waiting.values()]
        present_contents = {entry.fingerprint for entry in entries}
        for path, entry in list(manifest.lost.items()):
            if path in planned or entry.fingerprint in present_contents:
                del manifest.lost[path]

    def _plan_file(self, file: Path, name: str) -> None:
        path = str(file.resolve())
        if path in self.run_report.statuses:
            if file.is_symlink():
                self.manifest.failed.pop(str(file.absolute()), None)
            self.run_report.statuses[str(file.absolute())] = FileStatus(
                "unchanged", f"a link to {path}"
            )
            return
        try:
            entry = self.manifest.describe(file, name)
            stored = self._stored_contents(path, entry)
            if stored:
                where = {name: getattr(stored, name) for name in _FIELDS_OF_SPEECH}
                self._relink(path, replace(entry, **where))
            else:
                self._queue(path, entry)
            for key in (path, str(file.absolute())):  # the second may have been a broken link
                self.manifest.failed.pop(key, None)
        except (InputError, OSError) as error:
            self._fail(path, describe_failure(error))

    def _stored_contents(self, path: str, entry: FileEntry) -> FileEntry | None:
        """Return the entry under which the index already has all of this file's speech."""
        same_contents = self._paths_of_content[entry.fingerprint]
        if not same_contents:
            return None
        stored = self._indexed_before[path if path in same_contents else same_contents[0]]
        if self._channels not in ("", stored.channels):
            with open_recording(path, is_file=True) as recording:
                if _has_several_channels(recording):
                    return None
        return None if was_read_in_part(path, stored.size, stored.duration_s) else stored

    def _relink(self, path: str, entry: FileEntry) -> None:
        files, same_contents = self.manifest.files, self._paths_of_content[entry.fingerprint]
        gone = (other for other in same_contents if other in files and not Path(other).exists())
        if path in same_contents:
            self.run_report.statuses[path] = FileStatus("unchanged")
        elif former_path := next(gone, None):
            del files[former_path]
            self.run_report.statuses[path] = FileStatus("moved", f"from {former_path}")
        else:
            self.run_report.statuses[path] = FileStatus("indexed", f"a copy of {same_contents[0]}")
        files[path] = entry
        self.manifest.waiting.pop(path, None)

    def _queue(self, path: str, entry: FileEntry) -> None:
        manifest = self.manifest
        former = (
            manifest.files.pop(path, None) or manifest.waiting.get(path) or manifest.lost.get(path)
        )
        is_same = former is not None and former.fingerprint == entry.fingerprint
        choice = self._channels or (former.channels if former and is_same else AUTO)
        size_bytes = entry.size or 0
        with open_recording(path, is_file=True) as recording:
            stated_s = recording.stated_duration_s or size_bytes / _USUAL_BYTES_PER_S
            entry = replace(entry, channels=choice if _has_several_channels(recording) else MIX)
        rough_s = min(stated_s, size_bytes / _LEAST_BYTES_PER_S)
        self._tasks[entry.content_key] = Task(path, entry.content_key, rough_s, entry.channels)
        self.manifest.waiting[path] = entry
        self.run_report.statuses[path] = FileStatus("indexed")

    def _note_indexed(self, path: str, outcome: Outcome) -> None:
        notes = list(outcome.notes)
        if not outcome.duration_s:
            notes.append(f"{path}: holds no samples")
        for note in notes:
            log.warning("%s", note)
        if outcome.channel_groups:
            groups = ", ".join("+".join(map(str, group)) for group in outcome.channel_groups)
            notes.append(f"{path}: these channels were heard apart: {groups}")
            log.info("%s", notes[-1])
        self.run_report.statuses[path] = FileStatus("indexed", "; ".join(notes))
        self.run_report.added_s += outcome.duration_s

    def _fail(self, path: str, message: str) -> None:
        self.manifest.waiting.pop(path, None)
        self.manifest.failed[path] = message
        self.run_report.statuses[path] = FileStatus("failed", message)

    def _add_shard(self, batch: dict[str, FileEntry]) -> None:
        keys = {entry.key: entry for entry in batch.values()}
        recordings = (
            Recorded(stored_group.key, self._current(self._checkpoint(key).records(number)))
            for key, entry in keys.items()
            for number, stored_group in enumerate(entry.stored_groups)
        )
        shard = add_shard(self.manifest.index, recordings, self._method)
        for path, entry in batch.items():
            self.manifest.files[path] = replace(entry, shard=shard)
            del self.manifest.waiting[path]
        self.manifest.save()
        still_needed = {entry.content_key for entry in self.manifest.waiting.values()}
        for key in set(keys) - still_needed:
            self._checkpoint(key).delete()

    def _current(self, pieces: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
        is_outdated = (self._pending_dir / OUTDATED).exists()
        return map(self._method.renewed, pieces) if is_outdated else pieces

    def _checkpoint(self, key: str) -> Checkpoint:
        return Checkpoint(self._pending_dir, key)


def _as_heard(path: str, entry: FileEntry, outcome: Outcome) -> FileEntry:
    losses = [note for note in outcome.notes if FIRST_TRACK_ONLY not in note]
    return replace(
        entry,
        duration_s=outcome.duration_s,
        key=entry.content_key,
        channel_groups=tuple(tuple(group) for group in outcome.channel_groups),
        loss=", and ".join(note.removeprefix(f"{path}: ").partition(";")[0] for note in losses),
    )


def _batches(entries: dict[str, FileEntry]) -> Iterator[dict[str, FileEntry]]:
    """Cut files, in their order, into what a shard holds."""
    batch, batch_s = {}, 0.0
    for path, entry in entries.items():
        batch[path] = entry
        batch_s += entry.duration_s * len(entry.stored_groups)
        if batch_s > MAX_SHARD_S:
            yield batch
            batch, batch_s = {}, 0.0
    if batch:
        yield batch


def _has_several_channels(recording: Recording) -> bool:
    return sum(len(track) for track in recording.tracks) > 1


def check_missing(manifest: Manifest, prune: bool) -> None:
    """Warn of files that are gone, or with ``prune``, forget them."""
    missing = [path for path in (*manifest.files, *manifest.lost) if manifest.locate(path) is None]
    if prune:
        for path in missing:
            (manifest.files if path in manifest.files else manifest.lost).pop(path)
        manifest.save()
        log.info("%s: forgot %d missing files", manifest.index, len(missing))
    elif missing:
        log.warning(
            "%d files are no longer there, such as %s; index the folder that they went to, or "
            "add `prune` to forget them",
            len(missing),
            missing[0],
        )
