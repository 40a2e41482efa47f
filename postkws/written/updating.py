"""Bring an index's transcripts up to date with a folder. No audio is heard for this."""

import logging
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from postkws.corpus.folders import Survey
from postkws.corpus.turns import Transcribed, likely_transcripts, read_turns
from postkws.errors import some
from postkws.index.manifest import Manifest
from postkws.index.reader import IndexReader
from postkws.index.shards import method_of
from postkws.model.folder import Model
from postkws.progress import reporting
from postkws.retrieval.expanders import expander_of
from postkws.written.aligning import TurnAligner
from postkws.written.store import Written, WrittenRecording

log = logging.getLogger(__name__)


class TranscriptRun:
    """Reads a folder's transcripts at once, so that a fault shows before any audio is heard.

    Args:
        is_wanted: None does as was done with that folder before.

    Raises:
        InputError: with every fault of the transcripts, or if the tier is in doubt.
    """

    def __init__(
        self,
        written: Written,
        folder: Path,
        found: Survey,
        is_wanted: bool | None,
        tiers: list[str],
        encoding: str,
    ) -> None:
        self._written, self._folder = written, folder.resolve()
        self._found: dict[Path, Transcribed] = {}
        self._skipped: dict[str, str] = {}
        self._has_any = bool(written.tiers_of or written.is_damaged)
        former = [one for one in written.tiers_of if self._is_related(Path(one))]
        if is_wanted or (is_wanted is None and (tiers or former)):
            former_tiers = [name for one in former for name in written.tiers_of[one]]
            tiers = tiers or list(dict.fromkeys(former_tiers))
            self._found = read_turns(folder, found.audio, tiers, encoding, self._skipped)
            written.tiers_of[str(self._folder)], self._has_any = tiers, True
            log.info("%s: %d recordings have transcripts", folder, len(self._found))
            return
        for one in former:
            del written.tiers_of[one]
        unused = likely_transcripts(folder, found.audio, found.not_audio)
        if unused and is_wanted is None:
            log.warning(
                "%d transcripts are left unused, such as %s; add `transcripts` to search them too",
                len(unused),
                unused[0],
            )

    def store(self, manifest: Manifest) -> bool:
        """Align the turns that are new, and tell whether the index has ever had transcripts."""
        if not self._has_any:
            return False
        contents = {entry.fingerprint for entry in manifest.files.values()}
        kept = {
            key: one
            for key, one in self._written.recordings.items()
            if key in contents and not Path(one.audio).is_relative_to(self._folder)
        }
        self._written.recordings = kept | dict(self._aligned(manifest))
        self._written.save()
        if self._skipped:
            reasons = [f"{name} ({why})" for name, why in self._skipped.items()]
            log.warning("not used as transcripts: %s", some(reasons, 10))
        return True

    def _is_related(self, other: Path) -> bool:
        """A folder that is gone may have become this one."""
        is_nested = other.is_relative_to(self._folder) or self._folder.is_relative_to(other)
        return is_nested or (other.name == self._folder.name and not other.exists())

    def _aligned(self, manifest: Manifest) -> Iterator[tuple[str, WrittenRecording]]:
        found = {
            audio: own
            for audio, own in self._found.items()
            if str(audio.resolve()) in manifest.files
        }
        if not found:
            return
        model = Model(manifest.index)
        method, expander, names = method_of(model), expander_of(model), manifest.names()
        reader = IndexReader([manifest.index], method, warns=False)
        with reporting("aligning the transcripts") as report:
            for number, (audio, (source, turns)) in enumerate(found.items()):
                report(number / len(found))
                entry, name = manifest.files[str(audio.resolve())], names[str(audio.resolve())]
                channels = [group.channel for group in entry.stored_groups]
                read = partial(reader.frames_from, name)
                aligner = TurnAligner(
                    expander, read, channels, entry.duration_s, method.frame_shift_s
                )
                former = self._written.recordings.get(entry.fingerprint)
                known = {
                    one.turn: one
                    for one in (former.turns if former else [])
                    if one.channel in channels
                }
                in_time = [
                    turn for turn in turns if turn.start_s + method.step_s < entry.duration_s
                ]
                if num_late := len(turns) - len(in_time):
                    self._skipped[str(source)] = f"{num_late} turns start after the recording's end"
                aligned = [
                    known.get(turn) or aligner.align(turn, model.normalizer.words(turn.text))
                    for turn in in_time
                ]
                own_path = str(audio.parent.resolve() / audio.name)
                yield entry.fingerprint, WrittenRecording(own_path, str(source.resolve()), aligned)
