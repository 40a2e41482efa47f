"""Force transcripts onto posteriors, for frame alignments and reference word times."""

import json
import logging
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from postkws.acoustic.align import hmm
from postkws.acoustic.align.alignments import ALIGNMENTS, Alignment, save_alignments
from postkws.acoustic.align.cutting import log_scores
from postkws.acoustic.align.pieces import cut_into_pieces
from postkws.acoustic.align.transcripts import Transcript, pronounce_transcripts
from postkws.acoustic.frames import Segment
from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.corpus.sets import DATA, load_utterances, on_tracks
from postkws.formats.nist.ecf import Excerpt
from postkws.formats.nist.rttm import Word, read_ctm, write_machine_aligned_rttm
from postkws.formats.text import write_lines
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.lexicon.lang import SILENCE, LangDirectory
from postkws.store import Kind, Output

log = logging.getLogger(__name__)

REFERENCE = Kind("reference", version=1, stage="2")
_MIN_PHONE_S = 0.03
# What decoders write between words, which would break a phrase.
_NO_WORDS = ("<eps>", "<sil>", "<s>", "</s>", "!sil")

# Some text, with its first frame and the frame after its last.
_Span = tuple[str, int, int]


def force_align(
    data_dir: Path, lang_dir: Path, posteriors_dir: Path, out_dir: Path, runner: Runner
) -> None:
    """Store frame alignments, and the word times as ``ref.rttm``.

    What cannot be aligned is marked there as not scored, and listed in ``left_out.txt``. Without
    transcripts, each frame takes its likeliest unit and there are no words.
    """
    posteriors = Posteriorgrams(posteriors_dir)
    inputs = [DATA.open(data_dir), LangDirectory(lang_dir).stored, posteriors.stored]
    output = Output(out_dir, ALIGNMENTS, {"leaves_out_unaligned": True}, inputs)
    if output.is_current():
        return
    utterances = load_utterances(data_dir)
    speakers = {utterance.name: utterance.speaker for utterance in utterances}
    segments = {segment.name: segment for segment in posteriors.segments}
    alignments = []
    words: list[Word] = []
    gaps: list[Word] = []
    with output.writing() as work_dir:
        directories = {"data_dir": data_dir, "lang_dir": lang_dir, "posteriors_dir": posteriors_dir}
        for job in runner.run(_align, work_dir, "aligning", **directories):
            for line in job.file("jsonl").read_bytes().splitlines():
                name, units, lengths, spans, left_out = json.loads(line)
                if max(units, default=hmm.UNKNOWN) != hmm.UNKNOWN:
                    alignments.append((name, Alignment(np.array(units), np.array(lengths))))
                place = segments[name], speakers[name], posteriors.frame_shift_s
                words += _timed_words(spans, *place)
                gaps += _timed_words(left_out, *place)
        save_alignments(alignments, posteriors, output, work_dir)
        unscored = [Excerpt(gap.track, gap.start_s, gap.end_s) for gap in gaps]
        if words:  # what is not transcribed is searched, but cannot be scored
            untold = (one for one in utterances if one.text is None)
            unscored += [Excerpt(one.track, one.start_s, one.end_s or 0.0) for one in untold]
        write_machine_aligned_rttm(work_dir / "ref.rttm", words, "forced alignment", unscored)
        if gaps:
            lines = (f"{g.track.file}\t{g.start_s:.2f}\t{g.end_s:.2f}\t{g.text}" for g in gaps)
            write_lines(work_dir / "left_out.txt", lines)
            log.warning(
                "%s: %d words are aligned; %d words and %.0f s of audio are not, and are left out",
                *(out_dir / "left_out.txt", len(words), sum(len(g.text.split()) for g in gaps)),
                sum(gap.duration_s for gap in gaps),
            )


def convert_ctm(ctm: Path, data_dir: Path, out_dir: Path, encoding: str = "") -> None:
    """Write ``ref.rttm`` from a CTM whose ids are utterances, recordings or NIST's file names."""
    output = Output(out_dir, REFERENCE, {"encoding": encoding}, [ctm, DATA.open(data_dir)])
    if output.is_current():
        return
    spoken = (word for word in read_ctm(ctm, encoding) if word.text.lower() not in _NO_WORDS)
    words = on_tracks(spoken, load_utterances(data_dir), ctm)
    with output.writing() as work_dir:
        write_machine_aligned_rttm(work_dir / "ref.rttm", words, "a CTM")
    log.info("%s: %d words", out_dir, len(words))


def _align(job: Job, data_dir: str, lang_dir: str, posteriors_dir: str) -> None:
    posteriors = Posteriorgrams(Path(posteriors_dir))
    segments = job.share(posteriors.segments, [one.num_frames for one in posteriors.segments])
    names = {segment.name for segment in segments}
    utterances = [
        one for one in load_utterances(Path(data_dir)) if one.name in names and one.text is not None
    ]
    transcripts = pronounce_transcripts(utterances, LangDirectory(Path(lang_dir)), posteriors.units)
    lines = []
    for segment in job.track(segments):
        spans: list[_Span] = []
        left_out: list[_Span] = []
        if segment.name in transcripts:
            aligned = _force(transcripts[segment.name], posteriors, segment, spans, left_out)
        else:
            best = posteriors.read(segment).argmax(axis=1)
            aligned = Alignment.from_frames(best, best)
        lines.append(json.dumps([segment.name, *map(np.ndarray.tolist, aligned), spans, left_out]))
    write_lines(job.file("jsonl"), lines)


def _force(
    transcript: Transcript,
    posteriors: Posteriorgrams,
    segment: Segment,
    spans: list[_Span],
    left_out: list[_Span],
) -> Alignment:
    """Align a piece at a time, adding each word to ``spans`` and each failure to ``left_out``."""

    read = partial(log_scores, posteriors, segment)
    silence, shift_s = posteriors.units.index(SILENCE), posteriors.frame_shift_s
    most_states, parts = max(1, int(_MIN_PHONE_S / shift_s + 1e-6)), []
    for frames, said, matches in cut_into_pieces(
        transcript.units, read, segment.num_frames, shift_s, silence
    ):
        own_words = slice(said.start, said.stop)
        words, units = transcript.words[own_words], transcript.units[own_words]
        graphs = (hmm.Graph(units, silence, states) for states in (most_states, 1) if matches)
        paths = (one.align(read(frames.start, frames.stop), one.classes(1)) for one in graphs)
        if path := next(filter(None, paths), None):
            parts.append(Alignment.from_frames(path.unit, path.phone))
            for number, word in enumerate(words):
                own = (frames.start + np.flatnonzero(path.word == number)).tolist()
                spans.append((word, own[0], own[-1] + 1))
        elif words or frames:
            left_out.append((" ".join(words), frames.start, frames.stop))
            parts += [Alignment(np.array([hmm.UNKNOWN]), np.array([len(frames)]))] * bool(frames)
    nothing = Alignment(np.empty(0, int), np.empty(0, int))
    return Alignment(*map(np.concatenate, zip(nothing, *parts, strict=True)))


def _timed_words(
    spans: list[_Span], segment: Segment, speaker: str, frame_shift_s: float
) -> Iterator[Word]:
    for text, start_frame, end_frame in spans:
        start_s = round(segment.start_s + start_frame * frame_shift_s, 3)
        end_s = min(segment.start_s + end_frame * frame_shift_s, segment.end_s - 0.001)
        yield Word(segment.track, start_s, max(0.0, end_s - start_s), text, speaker=speaker)
