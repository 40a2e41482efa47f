"""Read a set from a Kaldi data directory, or from a folder of recordings with transcripts."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from postkws.corpus.folders import name_of_parts, recording_name, survey
from postkws.corpus.sidecars import SIDECAR_SUFFIXES, AudioNames, choose_tiers, read_sidecar
from postkws.errors import Faults, InputError
from postkws.formats.datadir import TABLES, Utterance, read_data_dir
from postkws.formats.exports import is_export
from postkws.formats.spreadsheet import Row, read_spreadsheet
from postkws.formats.text import read_table
from postkws.formats.tiers import Annotation, Tier
from postkws.jobs.launch import shell_word

_KALDI_TEXTS = ("text", "transcripts.txt")
# Common Voice lists here the clips that its listeners rejected.
_REJECTED = ("invalidated.tsv", "reported.tsv")


def read_source(
    source: Path,
    encoding: str = "",
    skipped: dict[str, str] | None = None,
    tiers: Sequence[str] = (),
) -> list[Utterance]:
    """Return the utterances in order of name. If any has a transcript, only those that do.

    Args:
        skipped: gains each file or item that was left out, with the reason.
        tiers: those of ELAN and Praat files that hold what is spoken.

    Raises:
        InputError: with every fault of the transcripts, or if the tier is in doubt.
    """
    skipped = {} if skipped is None else skipped
    if not source.is_dir():
        raise InputError(f"{source}: is not a directory; give a data directory or audio folder")
    if any((source / name).exists() for name in TABLES if name != "text"):
        return read_data_dir(source, encoding)
    found = survey(source)
    if not found.audio and (source / "text").exists():
        return read_data_dir(source, encoding)
    if not found.audio:
        raise InputError(f"{source}: holds no audio; give a folder of recordings, or add wav.scp")
    skipped |= {str(path): why.partition(": ")[2] for path, why in found.failed.items()}
    names = _names(found.audio, source)
    transcripts = _Transcripts(source, names, encoding, skipped)
    transcripts.read(found.not_audio, tiers)
    utterances: list[Utterance] = []
    for path, name in names.items():
        whole = Utterance.whole(name, _audio_entry(path))
        if path in transcripts.of_audio:
            utterances += _cut(whole, transcripts.of_audio[path], skipped)
        elif transcripts.of_audio:
            skipped[str(path)] = "no transcript"
        else:
            utterances.append(whole)
    if not utterances:
        raise InputError(f"{source}: none of its transcripts has usable times; check them")
    return sorted(utterances, key=lambda utterance: utterance.name)


class _Transcripts:
    """Each recording's tiers: from Kaldi's text, or else a table, or else a file of its own."""

    def __init__(
        self, folder: Path, names: dict[Path, str], encoding: str, skipped: dict[str, str]
    ) -> None:
        self._folder, self._encoding, self._skipped = folder, encoding, skipped
        self._by_id, self._names = {name: path for path, name in names.items()}, AudioNames(names)
        self.of_audio: dict[Path, list[Tier]] = {}

    def read(self, paths: Sequence[Path], tiers: Sequence[str]) -> None:
        paths = [path for path in paths if path.is_file() and not path.name.startswith(".")]
        faults, sidecars, file_of = Faults(), {}, {}
        tables = [self._folder / name for name in _KALDI_TEXTS if self._folder / name in paths][:1]
        tables += [p for p in paths if p.suffix.lower() in (".tsv", ".csv") and not is_export(p)]
        for path in tables:
            with faults.collect():
                self._read_table(path)
        own = [p for p in paths if p.suffix.lower() in SIDECAR_SUFFIXES and p not in tables]
        for path in sorted(own, key=lambda path: SIDECAR_SUFFIXES.index(path.suffix.lower())):
            if is_export(path):
                continue
            with faults.collect():
                audio, found = read_sidecar(path, self._names, self._encoding)
                if audio is None or not found:
                    self._skipped[str(path)] = "no text" if audio else "no recording of that name"
                elif audio in self.of_audio or audio in file_of:
                    self._skipped[str(path)] = f"{audio.name} has another transcript"
                else:
                    sidecars[path], file_of[audio] = found, path
        faults.raise_any()
        chosen = choose_tiers(sidecars, tiers)
        for audio, path in file_of.items():
            if chosen[path]:
                self.of_audio[audio] = chosen[path]
            else:
                self._skipped[str(path)] = "none of the tiers asked for"

    def _read_table(self, path: Path) -> None:
        rows = None if path.name in _REJECTED else read_spreadsheet(path, self._encoding)
        if rows is None and path.name in _KALDI_TEXTS:
            table = read_table(path, self._encoding).items()
            rows = [Row(line.place, key, Annotation(line.text), "") for key, line in table]
        if rows is None:
            why = "rejected clips" if path.name in _REJECTED else "no columns 'path' and 'sentence'"
            self._skipped[str(path)] = why
            return
        found: dict[Path, list[Tier]] = defaultdict(list)
        for place, name, annotation, speaker in rows:
            audio = self._by_id.get(recording_name(Path(name))) or self._names.find(
                name, path.parent
            )
            if audio is None:
                self._skipped[place] = f"no recording is called {name}"
            elif not annotation.text and path.name not in _KALDI_TEXTS:
                self._skipped[place] = "no text"
            else:
                found[audio].append(Tier("", [annotation], speaker))
        if not rows:
            self._skipped[str(path)] = "no rows"
        elif not found:
            why = self._skipped[rows[0].place]
            raise InputError(f"{rows[0].place}: {why}, and no other row can be used; mend them")
        self.of_audio = dict(found) | self.of_audio


def _names(audio: Sequence[Path], folder: Path) -> dict[Path, str]:
    """Files that would share a name keep their suffixes, and failing that get a number."""
    plain = {path: recording_name(path.relative_to(folder)) for path in audio}
    counts, names, taken = Counter(plain.values()), {}, set()
    for number, (path, name) in enumerate(plain.items()):
        name = name_of_parts(path.relative_to(folder).parts) if counts[name] > 1 else name
        names[path] = f"{name}~{number}" if name in taken else name
        taken.add(names[path])
    return names


def _audio_entry(path: Path) -> str:
    """A name that wav.scp cannot hold, or that it would run, is given safely to cat."""
    is_odd = re.search(r"[\0-\x1f\ud800-\udfff\ufeff]|^\s|[\s|]$", str(path))
    return f"cat -- {shell_word(path)} |" if is_odd else str(path)


def _cut(whole: Utterance, tiers: Sequence[Tier], skipped: dict[str, str]) -> Iterator[Utterance]:
    rows = [
        (annotation, name_of_parts((tier.speaker,)) or whole.name)
        for tier in tiers
        for annotation in tier.annotations
    ]
    if all(annotation.start_s is None for annotation, _ in rows):
        text = " ".join(dict.fromkeys(annotation.text for annotation, _ in rows))
        yield replace(whole, text=text, speaker=rows[0][1])
        return
    for number, (one, speaker) in enumerate(sorted(rows, key=lambda row: row[0].start_s or 0)):
        name, start_s = f"{whole.name}-{number:05d}", round(max(0.0, one.start_s or 0.0), 3)
        if one.end_s is None or one.end_s <= start_s:
            skipped[name] = f"'{one.text[:30]}' has no times, or ends before it starts"
        else:
            timed = replace(whole, start_s=start_s, end_s=round(one.end_s, 3))
            yield replace(timed, name=name, speaker=speaker, text=one.text)
