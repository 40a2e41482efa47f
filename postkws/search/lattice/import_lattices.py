"""Bring Kaldi's lat.*.gz into the stored form."""

import logging
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic.frame_shift import likely_frame_shift_s
from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.errors import InputError, some
from postkws.formats.kaldi.ark import num_parts, read_records
from postkws.formats.kaldi.lattice import read_lattice
from postkws.formats.kaldi.specifiers import Share
from postkws.formats.text import write_lines
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.lexicon.lang import LangDirectory
from postkws.search.lattice.decoding_files import DecodingFiles, LatticeSource
from postkws.search.lattice.lattices import (
    LATTICES,
    NO_WORD,
    Lattice,
    join_lattice_parts,
    write_lattice_part,
)
from postkws.search.windows import SearchWindow
from postkws.store import Output

log = logging.getLogger(__name__)

_PATH_FIELDS = ("words", "phones", "model", "word_boundary")


def import_lattices(
    source: LatticeSource, lang_dir: Path, posteriors_dir: Path, out_dir: Path, runner: Runner
) -> None:
    """Store a set's lattices, with each word's true times in the lattices' own frames.

    Raises:
        InputError: if they are damaged or of other tables, or over 1% are missing.
    """
    lang, posteriors = LangDirectory(lang_dir), Posteriorgrams(posteriors_dir)
    inputs = [lang.stored, posteriors.stored, *source.files()]
    output = Output(out_dir, LATTICES, asdict(source), inputs)
    if output.is_current():
        return
    files = DecodingFiles(source)
    files.check_belong_together(lang)
    with output.writing() as work_dir:
        jobs = runner.at_most(num_parts(source.specifier)).run(
            _import_lattices,
            work_dir,
            "importing lattices",
            source=asdict(source),
            lang_dir=lang_dir,
            posteriors_dir=posteriors_dir,
        )
        words, _ = _numbered_words(files, lang)
        windows = [SearchWindow(*row[:-1]) for row in join_lattice_parts(jobs, words, work_dir)]
        missing = _missing(windows, posteriors, source.specifier)
        write_lines(work_dir / "skipped.txt", (f"{name}\tno lattice" for name in missing))
        output.info.update(
            acoustic_scale=source.acoustic_scale,
            posteriors=posteriors.stored.digest,
            is_kaldis=True,
            frame_shift_s=_frame_shift_s(windows, posteriors, source),
        )
    log.info("%s: %d lattices at %g s a frame", out_dir, len(windows), output.info["frame_shift_s"])
    if missing:
        log.warning("%s: has no lattice for %s", source.specifier, some(missing))


def _import_lattices(job: Job, source: dict[str, Any], lang_dir: str, posteriors_dir: str) -> None:
    paths = {name: Path(source[name]) for name in _PATH_FIELDS if source[name]}
    files, specifier = DecodingFiles(LatticeSource(**source | paths)), source["specifier"]
    _, word_of_id = _numbered_words(files, LangDirectory(Path(lang_dir)))
    segments = Posteriorgrams(Path(posteriors_dir)).segments
    numbers = {segment.name: number for number, segment in enumerate(segments)}

    def lattices() -> Iterator[Lattice]:
        records = read_records(specifier, read_lattice, Share(job.number, job.count))
        for done, (key, lattice) in enumerate(records):
            if key not in numbers:
                raise InputError(
                    f"{specifier}: {key}: is not in {posteriors_dir}; give this set's lattices"
                )
            arcs = files.timed_words(lattice, f"{specifier}: {key}")
            arcs["word"] = word_of_id[arcs["word"]]
            size = int(arcs["end"].max(initial=0))
            yield Lattice(SearchWindow(numbers[key], 0, size, 0, size), arcs)
            if done % 100 == 0:
                job.report(min(1.0, done * job.count / len(segments)))

    write_lattice_part(job, lattices())


def _numbered_words(files: DecodingFiles, lang: LangDirectory) -> tuple[list[str], np.ndarray]:
    """Return the words as keywords spell them, and the number of each of Kaldi's ids."""
    spelt = {number: lang.spelling.normalize(word) for number, word in files.words.items()}
    words, numbers = np.unique(list(spelt.values()), return_inverse=True)
    word_of_id = np.full(max(spelt) + 1, NO_WORD)
    word_of_id[list(spelt)] = numbers
    word_of_id[0] = NO_WORD
    return words.tolist(), word_of_id


def _missing(windows: list[SearchWindow], posteriors: Posteriorgrams, specifier: str) -> list[str]:
    counts = Counter(window.segment for window in windows)
    if twice := [posteriors.segments[at].name for at, count in counts.items() if count > 1]:
        raise InputError(f"{specifier}: '{twice[0]}' comes twice; keep one of them")
    missing = [one.name for at, one in enumerate(posteriors.segments) if at not in counts]
    # Kaldi leaves out the few utterances that it fails to decode; more means a missing file.
    if not windows or len(missing) > max(1, len(windows) // 100):
        raise InputError(
            f"{specifier}: lacks {some(missing)}; give all the lat.*.gz files, and copy again any "
            "that is cut"
        )
    return missing


def _frame_shift_s(
    windows: list[SearchWindow], posteriors: Posteriorgrams, source: LatticeSource
) -> float:
    segments = [posteriors.segments[window.segment] for window in windows]
    durations_s = [segment.end_s - segment.start_s for segment in segments]
    found_s = likely_frame_shift_s(durations_s, [window.num_frames for window in windows])
    if shift_s := source.frame_shift_s or found_s:
        return shift_s
    raise InputError(
        f"{source.specifier}: its frames do not fit the utterances' lengths at any usual rate; "
        "give this set's lattices, or set lattice_frame_shift"
    )
