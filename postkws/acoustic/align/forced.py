"""Force transcripts onto posteriors, for frame alignments and reference word times."""

import json
import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from postkws.acoustic.align import hmm
from postkws.acoustic.align.alignments import ALIGNMENTS, Alignment, save_alignments
from postkws.acoustic.align.transcripts import pronounce_transcripts
from postkws.acoustic.frames import Segment
from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.corpus.sets import DATA, load_utterances, on_tracks
from postkws.formats.rttm import Word, read_ctm, write_machine_aligned_rttm
from postkws.formats.text import write_lines
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.lexicon.lang import SILENCE, Lang
from postkws.store import Kind, Output

log = logging.getLogger(__name__)

REFERENCE = Kind("reference", version=1, stage="2")
_MIN_PHONE_S = 0.03
_POSTERIOR_FLOOR = 1e-6


def force_align(
    data_dir: Path, lang_dir: Path, posteriors_dir: Path, out_dir: Path, runner: Runner
) -> None:
    """Store frame alignments, and the word times as ``ref.rttm``.

    Without transcripts, each frame takes its likeliest unit and there are no words.
    """
    posteriors = Posteriorgrams(posteriors_dir)
    inputs = [DATA.open(data_dir), Lang(lang_dir).stored, posteriors.stored]
    output = Output(out_dir, ALIGNMENTS, {}, inputs)
    if output.is_current():
        return
    speakers = {utterance.name: utterance.speaker for utterance in load_utterances(data_dir)}
    segments = {segment.name: segment for segment in posteriors.segments}
    alignments = []
    words: list[Word] = []
    with output.writing() as work_dir:
        directories = {"data_dir": data_dir, "lang_dir": lang_dir, "posteriors_dir": posteriors_dir}
        for job in runner.run(_align, work_dir, "aligning", **directories):
            for line in job.file("jsonl").read_bytes().splitlines():
                name, units, lengths, spans = json.loads(line)
                if units:
                    alignments.append((name, Alignment(np.array(units), np.array(lengths))))
                words += _timed_words(
                    spans, segments[name], speakers[name], posteriors.frame_shift_s
                )
        save_alignments(alignments, posteriors, output, work_dir)
        write_machine_aligned_rttm(work_dir / "ref.rttm", words, "forced alignment")


def convert_ctm(ctm: Path, data_dir: Path, out_dir: Path, encoding: str = "") -> None:
    """Write ``ref.rttm`` from a CTM whose ids are utterances, recordings or NIST's file names."""
    output = Output(out_dir, REFERENCE, {"encoding": encoding}, [ctm, DATA.open(data_dir)])
    if output.is_current():
        return
    words = on_tracks(read_ctm(ctm, encoding), load_utterances(data_dir))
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
    transcripts = pronounce_transcripts(utterances, Lang(Path(lang_dir)), posteriors.units)
    silence = posteriors.units.index(SILENCE)
    most_states = max(1, int(_MIN_PHONE_S / posteriors.frame_shift_s + 1e-6))
    lines = []
    for segment in job.track(segments):
        if segment.name not in transcripts:
            best = posteriors.read(segment).argmax(axis=1)
            lines.append(
                json.dumps(
                    [segment.name, *map(np.ndarray.tolist, Alignment.from_frames(best, best)), []]
                )
            )
            continue
        words, units = transcripts[segment.name]
        scores = np.log(posteriors.read(segment).clip(min=_POSTERIOR_FLOOR))
        graphs = (hmm.Graph(units, silence, states) for states in (most_states, 1))
        path = next(filter(None, (graph.align(scores, graph.classes(1)) for graph in graphs)), None)
        phones: tuple[list[int], list[int]]
        if path is None:
            # Spread the words evenly: left out, they would turn true hits into false alarms.
            edges = np.linspace(0, segment.num_frames, len(words) + 1).tolist()
            phones, spans = ([], []), list(zip(words, edges, edges[1:], strict=False))
        else:
            aligned = Alignment.from_frames(path.unit, path.phone)
            phones = aligned.units.tolist(), aligned.lengths.tolist()
            frames = (np.flatnonzero(path.word == index).tolist() for index in range(len(words)))
            spans = [(word, at[0], at[-1] + 1) for word, at in zip(words, frames, strict=True)]
        lines.append(json.dumps([segment.name, *phones, spans]))
    write_lines(job.file("jsonl"), lines)


def _timed_words(
    spans: list[tuple[str, float, float]], segment: Segment, speaker: str, frame_shift_s: float
) -> Iterator[Word]:
    for text, start_frame, end_frame in spans:
        start_s = round(segment.start_s + start_frame * frame_shift_s, 3)
        end_s = min(segment.start_s + end_frame * frame_shift_s, segment.end_s - 0.001)
        yield Word(segment.track, start_s, max(0.0, end_s - start_s), text, speaker=speaker)
