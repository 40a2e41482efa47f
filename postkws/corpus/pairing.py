"""Which recording a transcript is of, and which of a recording's transcripts is read.

A transcript of the recording's exact name, in its folder or a parallel one, comes before all
others. Any other pairing is a guess. Folders are parallel if they differ only in names such as
``wav`` and ``text``, as ``wav/anna`` and ``text/anna`` do.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from postkws.errors import InputError, some

_KIND_OF_FILE = re.compile(
    r"(wave?|audio|sound|media|recording|video|clip|mp3|flac|te?xt|transcript(ion)?|annotation"
    r"|eaf|elan|textgrid|praat|srt|vtt|sub(title)?|lab(el)?|trs|chat?|flex(text)?)s?(_files)?"
)


class Naming(IntEnum):
    """How a transcript names its recording, best first."""

    EXACT = 0
    LINKED = 1  # within the file, as ELAN's does
    EXTENDED = 2  # as a.en.srt names a.wav


class Nearness(IntEnum):
    """Where the recording lies, best first."""

    SAME_FOLDER = 0
    PARALLEL_FOLDER = 1
    ELSEWHERE = 2


class Pairing(NamedTuple):
    """Of two pairings of one recording, the lesser is the better."""

    is_guess: bool
    naming: Naming
    nearness: Nearness
    audio: Path


class AudioNames:
    """Finds a recording by whatever a transcript calls it."""

    def __init__(self, audio: Iterable[Path]) -> None:
        self._by_name: dict[str, list[Path]] = defaultdict(list)
        self._branches: dict[Path, tuple[str, ...]] = {}
        # Of a video and its sound track with one stem, the WAV file is taken.
        for path in sorted(audio, key=lambda path: (path.suffix.lower() != ".wav", path)):
            if path.parent not in self._branches:
                self._branches[path.parent] = _branch(path.parent)
            for name in dict.fromkeys([path.name, path.stem]):
                self._by_name[plain_name(name)].append(path)
        self._with_audio = set(self._branches.values())

    def has_name(self, name: str) -> bool:
        """Tell whether any recording has that file name or stem."""
        return plain_name(name) in self._by_name

    def beside(self, path: Path) -> Pairing | None:
        """Pair a transcript with the recording of its name in its folder, if there is one."""
        for audio in self._by_name.get(plain_name(path.stem), []):
            if audio.parent == path.parent:
                return Pairing(False, Naming.EXACT, Nearness.SAME_FOLDER, audio)
        return None

    def of_own_file(self, path: Path, links: Sequence[str] = ()) -> Pairing | None:
        """Pair a transcript by its name, or the media that it links to, or its name's first part.

        Raises:
            InputError: if it fits recordings in several folders equally well.
        """
        tries = [(path.stem, Naming.EXACT)]
        for link in links:
            name = re.split(r"[/\\]", link)[-1]
            tries += [(name, Naming.LINKED), (Path(name).stem, Naming.LINKED)]
        tries.append((Path(path.stem).stem, Naming.EXTENDED))
        found = (self._find(name, path.parent, naming, str(path)) for name, naming in tries)
        return next(filter(None, found), None)

    def of_row(self, name: str, table: Path, place: str) -> Pairing | None:
        """Pair a table's row, which may give folders, and another suffix than the file has."""
        *folders, last = re.split(r"[/\\]", name)
        near = table.parent.joinpath(*folders)
        found = (self._find(one, near, Naming.EXACT, place) for one in (last, Path(last).stem))
        return next(filter(None, found), None)

    def _find(self, name: str, near: Path, naming: Naming, place: str) -> Pairing | None:
        named, branch = self._by_name.get(plain_name(name), []), _branch(near)
        by_nearness = {
            Nearness.SAME_FOLDER: [path for path in named if path.parent == near],
            Nearness.PARALLEL_FOLDER: [p for p in named if self._branches[p.parent] == branch],
        }
        if not any(by_nearness.values()):
            by_nearness[Nearness.ELSEWHERE] = self._elsewhere(named, near, naming)
        for nearness, found in by_nearness.items():
            if len({path.parent for path in found}) > 1:
                raise InputError(
                    f"{place}: may be of {some(found)}; which is it? Put the transcript beside "
                    "its recording, or give that its own name"
                )
            if found:
                is_guess = naming != Naming.EXACT or nearness == Nearness.ELSEWHERE
                return Pairing(is_guess, naming, nearness, found[0])
        return None

    def _elsewhere(self, named: list[Path], near: Path, naming: Naming) -> list[Path]:
        """A transcript among recordings is of one of them, and not of a namesake further off."""
        below = [path for path in named if near in path.parents]
        if below or (naming != Naming.LINKED and _branch(near) in self._with_audio):
            return below
        shared = [len(set(_branch(near)) & set(self._branches[path.parent])) for path in named]
        most = max(shared, default=0)
        return [path for path, count in zip(named, shared, strict=True) if count == most]


def plain_name(name: str) -> str:
    """macOS decomposes the accents in file names, and Windows ignores their case."""
    return "_".join(unicodedata.normalize("NFC", name).casefold().split())


def _branch(folder: Path) -> tuple[str, ...]:
    """Return what a folder shares with those that are parallel to it."""
    names = (plain_name(part) for part in folder.parts)
    return tuple(name for name in names if not _KIND_OF_FILE.fullmatch(name))
