"""Index a folder of untranscribed audio, adding only what is new, and accounting for every file."""

import logging
import os
import shlex
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from postkws.console import describe_failure
from postkws.corpus.folders import Survey, recording_name, survey
from postkws.errors import Faults, InputError, some
from postkws.formats.audio import open_recording
from postkws.formats.text import write_lines
from postkws.jobs.launch import Runner
from postkws.lexicon.lang import LANG
from postkws.progress import progress_bar
from postkws.search.compact.shard import Recorded
from postkws.search.word_odds.language import OddsModel
from postkws.store import locked, replacing, write_json
from postkws.tool.catalogue import Catalogue, Entry, is_index
from postkws.tool.hearing import Heard, hear
from postkws.tool.model_folder import MODEL, find_model, require_front_end
from postkws.tool.shards import MAX_SHARD_S, add_shard, merge_shards
from postkws.tool.universal_model import UNIVERSAL, Language, write_universal_model

log = logging.getLogger(__name__)

_RUN_LOCK, _ACCOUNT = ".indexing.lock", "last_run.tsv"
_OWN_NAMES = ("model", "shards", "pending", "log", _ACCOUNT)
_STATES = ("indexed", "unchanged", "moved", "not audio", "failed")
# For planning: no recording has fewer bytes a second, and one of unknown length has about so many.
_LEAST_BYTES_PER_S, _USUAL_BYTES_PER_S = 200, 16_000


def index_audio(
    model: str | Path,
    folder: str | Path,
    index: str | Path,
    *,
    num_jobs: int = 1,
    language: str = "",
    rules: str = "",
    text: str | Path | None = None,
    encoding: str = "",
    prune: bool = False,
    command: str = "",
) -> int:
    """Add a folder's new and changed audio files to an index, and return how many there were.

    A file that was moved or copied is known by its contents, and is not heard again. An
    interrupted run keeps its work. ``last_run.tsv`` in the index says what became of each file.

    Args:
        model: a model folder, a finished experiment that trained one from audio, or "universal".
        folder: one file, or a folder, which is searched with its subfolders.
        index: made if it does not exist. It keeps its own copy of the model.
        num_jobs: processes to use.
        language, rules, text: for "universal": the language's ISO code, rules from letters to
            the IPA such as ``"c:tʃ ny:ɲ"`` or a file of them, and a file of its written text.
        encoding: of those files, if they are not Unicode.
        prune: forget the files of the index that no longer exist.
        command: a job runner of the recipe's, or ``slurm`` with any options for it.

    Raises:
        InputError: after indexing the others, if some files cannot be read.
    """
    folder, index = Path(folder), Path(index)
    found = survey(folder, passed_over=index)
    if not found.audio and not found.failed:
        others = f" among {some(found.not_audio)}" if found.not_audio else ""
        raise InputError(f"{folder}: holds no audio{others}; check the path")
    spelling = Language(language, rules, Path(text) if text else None, encoding)
    with _claimed(index, model, spelling):
        run = _Run(Catalogue.load(index), found, folder)
        try:
            run.hear(Runner(num_jobs, _runner_command(command)))
        finally:
            run.store()
        _check_missing(run.catalogue, prune)
        merge_shards(run.catalogue, run.model)
        return run.account()


def compact_index(index: str | Path, *, prune: bool = False) -> None:
    """Rewrite an index in today's form, which is about a tenth the size of version 1.

    Args:
        prune: first forget the files that no longer exist.

    Raises:
        InputError: if the directory is no index, or another run is writing to it.
    """
    index = Path(index)
    if not is_index(index):
        raise InputError(f"{index}: is no index; make one with 'postkws index'")
    with locked(index, _RUN_LOCK):
        catalogue, model_dir = Catalogue.load(index), find_model(index)
        _check_missing(catalogue, prune)
        merge_shards(catalogue, OddsModel(model_dir, model_dir), rewrites_all=True)
    size_mb = sum(path.stat().st_size for path in index.glob("shards/*/*")) / 1e6
    log.info("%s: %d files in %.1f MB, and the model", index, len(catalogue.files), size_mb)


class _Run:
    """One call of ``index_audio``. Each path ends in one of _STATES, with a remark."""

    def __init__(self, catalogue: Catalogue, found: Survey, folder: Path) -> None:
        self.catalogue, self._folder = catalogue, folder
        self.model = OddsModel(catalogue.index / "model", catalogue.index / "model")
        self._pending = catalogue.index.absolute() / "pending"
        self._pending.mkdir(exist_ok=True)
        self._states = {str(path.absolute()): ("not audio", "") for path in found.not_audio}
        self._rough_s: dict[str, float] = {}
        self._indexed_s = 0.0
        for table in (catalogue.failed, catalogue.waiting):
            for path in [path for path in table if not os.path.lexists(path)]:
                del table[path]
        for place, message in found.failed.items():
            self._fail(str(place.absolute()), message)
        self._by_content: dict[str, list[str]] = {}
        for path, entry in catalogue.files.items():
            self._by_content.setdefault(entry["fingerprint"], []).append(path)
        self._before = dict(catalogue.files)
        with progress_bar("looking at the files") as show:
            # Links come last, so that a file is listed under its own name, and they under theirs.
            for number, place in enumerate(sorted(found.audio, key=Path.is_symlink)):
                self._sort(
                    place, place.relative_to(folder) if folder.is_dir() else Path(place.name)
                )
                show(number / len(found.audio))
        catalogue.save()

    def hear(self, runner: Runner) -> None:
        """Run the jobs on the files of this folder that wait."""
        paths = {_key(self.catalogue.waiting[path]): path for path in self._rough_s}
        rows = [(path, key, self._rough_s[path]) for key, path in paths.items()]
        rows = [row for row in rows if Heard(self._pending, row[1]).outcome() is None]
        if not rows:
            return
        hours = sum(row[2] for row in rows) / 3600
        log.info("%s: %d files to index, about %.2f h", self._folder, len(rows), hours)
        runner = Runner(min(runner.num_jobs, len(rows)), runner.command)
        with tempfile.TemporaryDirectory(".jobs", ".", self.catalogue.index, True) as scratch:
            write_json(listing := Path(scratch).absolute() / "files.json", rows)
            places = {"model_dir": self.catalogue.index / "model", "pending_dir": self._pending}
            try:
                runner.run(hear, Path(scratch), "indexing", listing=listing, **places)
            except InputError as error:
                begun = [row[0] for row in rows if Heard(self._pending, row[1]).begun.exists()]
                hint = f"\nit stopped within {some(begun)}; run again to go on" if begun else ""
                raise InputError(f"{error}{hint}") from None

    def store(self) -> None:
        """Move what has been heard to its end into shards."""
        batch: dict[str, Entry] = {}
        batch_s, failed = 0.0, []
        for path, entry in list(self.catalogue.waiting.items()):
            heard = Heard(self._pending, _key(entry))
            if not (outcome := heard.outcome()):
                continue
            if "error" in outcome:
                failed.append(heard)
                self._fail(path, outcome["error"])
            elif not all(map(heard.is_whole, range(outcome["num_pieces"]))):
                failed.append(heard)
                self._fail(path, f"{path}: its work was lost in a crash; index it again")
            else:
                batch[path] = {**entry, "duration_s": outcome["duration_s"], "key": _key(entry)}
                batch_s += outcome["duration_s"]
                self._note(path, outcome)
            if batch_s > MAX_SHARD_S:
                self._commit(batch)
                batch, batch_s = {}, 0.0
        if batch:
            self._commit(batch)
        self.catalogue.save()
        for heard in failed:
            heard.forget()
        if not self.catalogue.waiting:
            shutil.rmtree(self._pending, ignore_errors=True)

    def account(self) -> int:
        """Print the totals, raise InputError if any file failed, and return the number indexed."""
        account, counts = (
            self.catalogue.index / _ACCOUNT,
            Counter(s for s, _ in self._states.values()),
        )
        rows = ((state, path, remark) for path, (state, remark) in sorted(self._states.items()))
        with replacing(account) as partial:
            write_lines(partial, ("\t".join(" ".join(c.split("\n")) for c in row) for row in rows))
        totals = ", ".join(f"{counts[state]} {state}" for state in _STATES)
        hours = self._indexed_s / 3600
        log.info("%s: %d files: %s (%.2f h added)", self._folder, counts.total(), totals, hours)
        if others := [Path(p).name for p, (s, _) in self._states.items() if s == "not audio"]:
            log.info("not audio: %s; %s lists every file", some(others, 10), account)
        faults = Faults()
        faults.lines += (remark for state, remark in self._states.values() if state == "failed")
        faults.raise_any()
        return counts["indexed"]

    def _sort(self, place: Path, relative: Path) -> None:
        """Find a file's contents in the index, or put it on the waiting list."""
        catalogue, path = self.catalogue, str(place.resolve())
        if path in self._states:
            self._states[str(place.absolute())] = "unchanged", f"a link to {path}"
            return
        try:
            entry = catalogue.describe(place, recording_name(relative))
            twins = self._by_content.get(entry["fingerprint"], [])
            twin = path if path in twins else next(iter(twins), "")
            if twin and self._is_whole(self._before[twin], place):
                self._relink(path, {**self._before[twin], **entry}, twins)
            else:
                catalogue.files.pop(path, None)
                with open_recording(str(place), is_file=True) as recording:
                    stated_s = recording.stated_duration_s or entry["size"] / _USUAL_BYTES_PER_S
                self._rough_s[path] = min(stated_s, entry["size"] / _LEAST_BYTES_PER_S)
                catalogue.waiting[path], self._states[path] = entry, ("indexed", "")
            catalogue.failed.pop(path, None)
        except (InputError, OSError) as error:
            self._fail(path, describe_failure(error))

    def _relink(self, path: str, entry: Entry, twins: list[str]) -> None:
        files = self.catalogue.files
        if path in twins:
            self._states[path] = "unchanged", ""
        elif gone := next((one for one in twins if one in files and not Path(one).exists()), None):
            del files[gone]
            self._states[path] = "moved", f"from {gone}"
        else:
            self._states[path] = "indexed", f"a copy of {twins[0]}"
        files[path] = entry
        self.catalogue.waiting.pop(path, None)

    def _is_whole(self, entry: Entry, place: Path) -> bool:
        """The reader of version 1 believed headers, and so read some files only in part."""
        if "size" in entry:
            return True
        with open_recording(str(place), is_file=True) as recording:
            return recording.duration_s < entry["duration_s"] + 0.5

    def _note(self, path: str, outcome: Entry) -> None:
        notes = outcome["notes"] + [f"{path}: holds no samples"] * (not outcome["duration_s"])
        for note in notes:
            log.warning("%s", note)
        self._states[path] = "indexed", "; ".join(notes)
        self._indexed_s += outcome["duration_s"]

    def _fail(self, path: str, message: str) -> None:
        self.catalogue.waiting.pop(path, None)
        self.catalogue.failed[path], self._states[path] = message, ("failed", message)

    def _commit(self, batch: dict[str, Entry]) -> None:
        heard = {entry["key"]: Heard(self._pending, entry["key"]) for entry in batch.values()}
        recordings = (Recorded(key, one.records()) for key, one in heard.items())
        number = add_shard(self.catalogue.index, recordings, self.model)
        for path, entry in batch.items():
            self.catalogue.files[path] = {**entry, "shard": number}
            del self.catalogue.waiting[path]
        self.catalogue.save()
        for key in heard.keys() - set(map(_key, self.catalogue.waiting.values())):
            heard[key].forget()


def _key(entry: Entry) -> str:
    return entry["fingerprint"][:32]


@contextmanager
def _claimed(index: Path, model: str | Path, language: Language) -> Iterator[None]:
    """Lock an index, and see that it has this model."""
    own, is_universal = index / "model", str(model) == UNIVERSAL
    if language.is_given and not is_universal:
        raise InputError(f"a language, rules and text are for '{UNIVERSAL}'; {model} has its own")
    source = None if is_universal else require_front_end(find_model(Path(model)))
    is_ours = is_index(index) or (index / _RUN_LOCK).exists() or MODEL.marker(own).exists()
    if not is_ours and (taken := [name for name in _OWN_NAMES if (index / name).exists()]):
        raise InputError(
            f"{index / taken[0]}: is in the way; give the index a directory of its own"
        )
    with locked(index, _RUN_LOCK):
        for leftover in index.glob(".*.jobs"):
            shutil.rmtree(leftover, ignore_errors=True)
        with tempfile.TemporaryDirectory(".jobs", ".", index) as name:
            _adopt(source or _universal_model(language, own, Path(name)), own, Path(name))
        yield


def _universal_model(language: Language, own: Path, scratch: Path) -> Path:
    """An index keeps the universal model that it was made with, also when a newer one ships."""
    is_kept = MODEL.is_finished(own) and UNIVERSAL in MODEL.open(own).info
    if is_kept and not language.is_given:
        return own
    fresh = write_universal_model(language, scratch)
    return own if is_kept and LANG.open(own).digest == LANG.open(fresh).digest else fresh


def _adopt(source: Path, own: Path, scratch: Path) -> None:
    stored = MODEL.open(source)
    if not MODEL.is_finished(own):
        (scratch / "copy").mkdir()
        stored.copy_to(scratch / "copy")
        shutil.rmtree(own, ignore_errors=True)
        (scratch / "copy").rename(own)
    elif MODEL.open(own).digest != stored.digest:
        raise InputError(f"{own.parent}: was made with another model; give {own}, or a new index")


def _check_missing(catalogue: Catalogue, prune: bool) -> None:
    """Warn of files that are gone, or forget them."""
    missing = [path for path in catalogue.files if catalogue.locate(path) is None]
    if prune:
        for path in missing:
            del catalogue.files[path]
        catalogue.save()
        log.info("%s: forgot %d missing files", catalogue.index, len(missing))
    elif missing:
        log.warning(
            "%d files are no longer there, such as %s; index the folder that they went to, or "
            "add --prune to forget them",
            *(len(missing), missing[0]),
        )


def _runner_command(command: str) -> str:
    """An installed package has no ``utils/``, so its Slurm runner goes by a plain name."""
    name, _, options = command.strip().partition(" ")
    return (
        f"{shlex.quote(sys.executable)} -Pm postkws.jobs.slurm {options}"
        if name == "slurm"
        else command
    )
