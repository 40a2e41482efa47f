"""A shard of CTC records. In a large index, its best path says where a word is worth scanning."""

import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path

import numpy as np

from postkws.acoustic.ctc_records import RECORD_BYTES, transcript
from postkws.acoustic.recogniser.labels import GAP
from postkws.index.checksums import damaged, mapped_records, record_checksums
from postkws.index.method import Recorded
from postkws.search.ctc.kernels import lower_edit_distances
from postkws.search.ctc.search import CtcFormat, CtcQuery, CtcSpeech
from postkws.search.word_odds.speech import as_stretches, covering
from postkws.store import Kind, Output, digest_of

CTC_SHARD = Kind("ctc_shard", version=1, stage="'postkws index'")

_MAX_PATTERN = 64
# A match with at most one edit in so many labels is scanned, however many there are.
_LABELS_FOR_AN_EDIT = 4
# The transcript picks places so well that a small part of what may be scanned is enough.
_USED_SHARE = 0.1
_SAMPLED_LABELS = 50_000
_MARGIN_LABELS = 3


class CtcShard(CtcSpeech):
    """A ``StoredSpeech``. Reading it raises InputError where a checksum shows damage."""

    is_outdated = False  # nothing in it depends on the language

    def __init__(self, directory: Path, form: CtcFormat) -> None:
        self._directory, self._info = directory, CTC_SHARD.open(directory).info
        self.keys: list[str] = self._info["keys"]
        num_steps = np.array(self._info["num_steps"], int)
        records = mapped_records(directory / "records.u8", "u1", RECORD_BYTES)
        super().__init__(records, np.cumsum(num_steps) - num_steps, num_steps, form)
        self._checksums = mapped_records(directory / "checksums.u8", "u1", 1)[:, 0]
        self._labels = mapped_records(directory / "labels.u16", "<u2", 1)[:, 0]
        self._frames = mapped_records(directory / "frames.u32", "<u4", 1)[:, 0]

    def current_records(self, segment: int) -> Iterator[np.ndarray]:
        """See ``StoredSpeech``."""
        yield self.records[self.first_steps[segment] :][: self.num_steps[segment]]

    def read_records(self, stretches: np.ndarray) -> np.ndarray:
        """See ``CtcSpeech``."""
        rows = self.rows_of(stretches)
        records = self.records.take(rows, axis=0)
        if (record_checksums(records) != self._checksums.take(rows)).any():
            raise damaged(self._directory)
        return records

    def stretches(self, query: CtcQuery, share: float) -> np.ndarray:
        """Return the surroundings of the places where the transcript is nearest to the query."""
        has_gap = any(GAP in labels for labels in query.variants)
        if share >= 1 or has_gap or not len(self._labels):
            return covering(self.num_steps)
        if not self._is_transcript_whole:
            raise damaged(self._directory)
        longest = max(map(len, query.variants))
        edits = self._edit_distances(query)
        sample = edits[:: 1 + len(edits) // _SAMPLED_LABELS]
        speech_up_to_edits = np.bincount(sample).cumsum() / len(sample) * longest
        affordable = np.searchsorted(speech_up_to_edits, _USED_SHARE * share, "right") - 1
        ends = np.flatnonzero(edits <= max(longest // _LABELS_FOR_AN_EDIT, affordable))
        firsts = ends - min(longest, _MAX_PATTERN) - _MARGIN_LABELS
        lasts = ends + max(0, longest - _MAX_PATTERN) + _MARGIN_LABELS
        starts = self._frames.take(firsts, mode="clip").astype(int)
        stops = self._frames.take(lasts, mode="clip").astype(int) + _MARGIN_LABELS
        return as_stretches(starts - _MARGIN_LABELS, stops, self.num_steps)

    @cached_property
    def _is_transcript_whole(self) -> bool:
        crcs = [zlib.crc32(part.data) for part in (self._labels, self._frames)]
        return self._info["transcript_crcs"] == crcs

    def _edit_distances(self, query: CtcQuery) -> np.ndarray:
        edits = np.full(len(self._labels), _MAX_PATTERN, np.uint8)
        for labels in query.variants:
            pattern, masks = labels[:_MAX_PATTERN], np.zeros(self.form.num_labels, np.uint64)
            for at, label in enumerate(pattern):
                masks[label] |= np.uint64(1 << at)
            lower_edit_distances(self._labels, masks, len(pattern), edits)
        return edits


def write_ctc_shard(directory: Path, recordings: Iterable[Recorded]) -> None:
    """Store recordings end to end, with their transcript and checksums."""
    output, keys, sizes = Output(directory, CTC_SHARD, {}, []), [], []
    num_frames, crcs = 0, [0, 0]
    with output.writing() as work_dir, ExitStack() as stack:
        names = "records.u8", "checksums.u8", "labels.u16", "frames.u32"
        streams = [stack.enter_context((work_dir / name).open("wb")) for name in names]
        for key, blocks in recordings:
            keys.append(key)
            sizes.append(0)
            for block in blocks:
                records = np.array(block)
                labels, frames = transcript(records)
                sketch = labels.astype("<u2"), (frames + num_frames).astype("<u4")
                parts = records, record_checksums(records), *sketch
                for stream, part in zip(streams, parts, strict=True):
                    stream.write(part.tobytes())
                crcs = [zlib.crc32(part.data, crc) for part, crc in zip(sketch, crcs, strict=True)]
                sizes[-1] += len(records)
                num_frames += len(records)
        output.info.update(keys=keys, num_steps=sizes, transcript_crcs=crcs)
        output.info["own_digest"] = digest_of(output.info)
