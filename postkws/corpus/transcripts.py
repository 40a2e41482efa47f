"""Gather the transcripts of a folder's recordings, and account for every one that is not used."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from postkws.corpus.folders import recording_name
from postkws.corpus.pairing import AudioNames, Pairing
from postkws.corpus.sidecars import SIDECAR_SUFFIXES, choose_tiers, linked_media, read_sidecar
from postkws.errors import Faults, InputError, some
from postkws.formats.annotations.spreadsheet import Row, read_spreadsheet
from postkws.formats.annotations.tiers import Annotation, Tier
from postkws.formats.exports import is_export
from postkws.formats.text import read_table

log = logging.getLogger(__name__)

KALDI_TEXTS = ("text", "transcripts.txt")
# Common Voice lists here the clips that its listeners rejected.
_REJECTED = ("invalidated.tsv", "reported.tsv")
_UNREAD_FORMS = (
    *(".doc", ".docx", ".odt", ".rtf", ".pdf", ".xls", ".xlsx", ".ods", ".exb", ".flk", ".tei"),
    *(".xml", ".json", ".jsonl", ".ass", ".ssa", ".sbv", ".sub", ".ttml", ".lrc", ".stm", ".ctm"),
    *(".tbt", ".sfm", ".trsx", ".antx", ".xra", ".par", ".wrd", ".phn", ".trn", ".collection"),
)
# What programs keep beside a recording, and is no transcript of it.
_NO_TRANSCRIPTS = (
    ".pfsx",
    ".psfx",
    ".pk",
    ".pkf",
    ".sfk",
    ".md5",
    ".jpg",
    ".jpeg",
    ".png",
    ".meta",
)
_MAX_ANNOUNCED = 20


class Transcripts:
    """Each recording's tiers: from Kaldi's text, or else a table, or else a file of its own.

    Args:
        names: of the recordings, by path.
        skipped: gains each file or item that was left out, with the reason.
    """

    def __init__(
        self, folder: Path, names: dict[Path, str], encoding: str, skipped: dict[str, str]
    ) -> None:
        self._folder, self._encoding, self._skipped = folder, encoding, skipped
        self._by_id, self._names = {name: path for path, name in names.items()}, AudioNames(names)
        self._guesses: list[str] = []
        self.of_audio: dict[Path, list[Tier]] = {}
        self.source_of: dict[Path, Path] = {}

    def read(self, paths: Sequence[Path], tiers: Sequence[str]) -> None:
        """Fill ``of_audio``; raise InputError with every fault, and every tie between files."""
        paths = [path for path in paths if path.is_file() and not path.name.startswith(".")]
        paths = [path for path in paths if not is_export(path)]
        tables = [self._folder / name for name in KALDI_TEXTS if self._folder / name in paths][:1]
        tables += [path for path in paths if path.suffix.lower() in (".tsv", ".csv")]
        faults, others = Faults(), dict.fromkeys(paths)
        for path in tables:
            with faults.collect():
                if self._read_table(path):
                    del others[path]
        rivals: dict[Path, list[tuple[Pairing, Path]]] = defaultdict(list)
        for path in others:
            with faults.collect():
                if pairing := self._pair(path):
                    rivals[pairing.audio].append((pairing, path))
        sidecars, audio_of = {}, {}
        for audio, own in rivals.items():
            with faults.collect():
                for path, found in self._read_the_best(audio, own).items():
                    sidecars[path], audio_of[path] = found, audio
        faults.raise_any()
        if self._guesses:
            log.warning("these pairs are guesses: %s", some(self._guesses, _MAX_ANNOUNCED))
        for path, chosen in choose_tiers(sidecars, tiers).items():
            if chosen:
                self.of_audio[audio_of[path]], self.source_of[audio_of[path]] = chosen, path
            else:
                self._skipped[str(path)] = "none of the tiers asked for"

    def _pair(self, path: Path) -> Pairing | None:
        suffix = path.suffix.lower()
        if suffix not in SIDECAR_SUFFIXES:
            is_named_alike = suffix not in _NO_TRANSCRIPTS and self._names.has_name(path.stem)
            if suffix in _UNREAD_FORMS or is_named_alike:
                self._skipped[str(path)] = "a form of transcript that postkws does not read"
            return None
        pairing = self._names.beside(path)
        pairing = pairing or self._names.of_own_file(path, linked_media(path, self._encoding))
        if pairing is None:
            is_table = suffix in (".tsv", ".csv")
            why = "no columns 'path' and 'sentence'" if is_table else "no recording of that name"
            self._skipped[str(path)] = why
        return pairing

    def _read_the_best(
        self, audio: Path, rivals: list[tuple[Pairing, Path]]
    ) -> dict[Path, list[Tier]]:
        """Return the best transcript that has text, or none."""
        ranked = sorted(
            ((pairing, SIDECAR_SUFFIXES.index(path.suffix.lower())), path)
            for pairing, path in rivals
        )
        best: dict[Path, list[Tier]] = {}
        best_rank = None
        for rank, path in ranked:
            found = None
            if audio not in self.of_audio and best_rank in (None, rank):
                found = read_sidecar(path, audio, self._encoding, self._skipped)
            if found and not best:
                best, best_rank = {path: found}, rank
                if rank[0].is_guess:
                    self._guesses.append(f"{path} with {audio}")
            elif found and found not in best.values():
                raise InputError(
                    f"{audio}: which is its transcript, {next(iter(best))} or {path}? Give the "
                    "right one the recording's name, and put it beside the recording"
                )
            elif found == []:
                self._skipped[str(path)] = "no text"
            else:
                self._skipped[str(path)] = f"{audio.name} has another transcript"
        return best

    def _read_table(self, path: Path) -> bool:
        """Take the rows of a file that lists recordings, and tell whether it is one."""
        if path.name in _REJECTED:
            self._skipped[str(path)] = "rejected clips"
            return True
        rows = read_spreadsheet(path, self._encoding)
        if rows is None and path.name in KALDI_TEXTS:
            table = read_table(path, self._encoding).items()
            rows = [Row(line.place, key, Annotation(line.text), "") for key, line in table]
        if rows is None:
            return False
        found: dict[Path, list[Tier]] = defaultdict(list)
        num_repeated = 0
        for place, name, annotation, speaker in rows:
            audio = self._audio_of_row(name, path, place)
            if audio is None:
                self._skipped[place] = f"no recording is called {name}"
            elif audio in self.of_audio:
                num_repeated += all(
                    tier.annotations != [annotation] for tier in self.of_audio[audio]
                )
            elif not annotation.text and path.name not in KALDI_TEXTS:
                self._skipped[place] = "no text"
            else:
                found[audio].append(Tier("", [annotation], speaker))
        if not rows:
            self._skipped[str(path)] = "no rows"
        elif num_repeated:
            self._skipped[str(path)] = f"{num_repeated} rows differ from an earlier table's"
        elif all(row.place in self._skipped for row in rows):
            why = self._skipped[rows[0].place]
            raise InputError(f"{rows[0].place}: {why}, and no other row can be used; mend them")
        self.of_audio |= found
        self.source_of |= dict.fromkeys(found, path)
        return True

    def _audio_of_row(self, name: str, table: Path, place: str) -> Path | None:
        by_id = self._by_id.get(recording_name(Path(name)))
        if by_id and (table.parent == self._folder or by_id.parent != self._folder):
            return by_id
        pairing = self._names.of_row(name, table, place)
        if pairing and pairing.is_guess:
            self._guesses.append(f"{place} with {pairing.audio}")
        return pairing.audio if pairing else None
