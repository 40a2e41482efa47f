"""Bring Kaldi's lat.*.gz into the stored form."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from postkws.acoustic.importing.inventory import Inventory
from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.errors import InputError, some
from postkws.formats.ark import read_records
from postkws.formats.kaldi_lattice import FINAL, KaldiLattice, read_lattice
from postkws.formats.specifiers import files_behind
from postkws.formats.text import read_symbols, write_lines
from postkws.jobs.worker import Job
from postkws.lexicon.lang import SILENCE, Lang
from postkws.search.lattice.collapse import sort_states
from postkws.search.lattice.lattices import (
    ARC,
    LATTICES,
    NO_WORD,
    Lattice,
    join_lattice_parts,
    write_lattice_part,
)
from postkws.search.windows import Window
from postkws.store import Output

log = logging.getLogger(__name__)

_PAUSE_WORDS = {"<eps>", "!sil", "<sil>", "<silence>", "<s>", "</s>"}


@dataclass(frozen=True)
class LatticeSource:
    """Kaldi's lattices with their tables.

    Attributes:
        acoustic_scale: 1 / LMWT.
        model: the final.mdl that decoded them. With it, silence is cut off each word's times.
    """

    specifier: str
    words: Path
    acoustic_scale: float = 0.1
    phones: Path | None = None
    model: Path | None = None


def convert_lattice(
    lattice: KaldiLattice, word_of_id: dict[int, int], is_speech: np.ndarray | None, place: str
) -> np.ndarray:
    """Return topologically sorted arcs, timed in the lattice's own frames."""
    arcs = sorted(lattice.arcs, key=lambda arc: arc.source)
    if not any(arc.target == FINAL for arc in arcs):
        return np.empty(0, ARC)
    links = np.array([(arc.source, arc.target, len(arc.ids)) for arc in arcs])
    links[:, 1][links[:, 1] == FINAL] = links[:, :2].max() + 1
    states, numbers = np.unique(np.append(links[:, :2], lattice.start), return_inverse=True)
    links[:, :2] = numbers[:-1].reshape(-1, 2)
    order, frame = sort_states(links, numbers[-1], len(states))
    if len(states) - 1 not in order:
        raise InputError(f"{place}: has a cycle, or no path to a final state; decode it again")
    node = np.full(len(states), -1)
    order = order[: np.argmax(order == len(states) - 1) + 1]
    node[order] = np.arange(len(order))
    rows = []
    for arc, (source, target, _) in zip(arcs, links.tolist(), strict=True):
        if arc.word not in word_of_id:
            raise InputError(f"{place}: word {arc.word} is not in words.txt; use the graph's own")
        first, stop = 0, len(arc.ids)
        if is_speech is not None and word_of_id[arc.word] != NO_WORD:
            first, stop = _longest_run(is_speech.take(arc.ids, mode="clip"))
        if node[source] >= 0 and node[target] >= 0:
            times = frame[source] + first, frame[source] + stop
            rows.append((node[source], node[target], word_of_id[arc.word], *times, *arc[3:5]))
    return np.array(sorted(rows), ARC)


def import_lattices(
    source: LatticeSource, lang_dir: Path, posteriors_dir: Path, out_dir: Path
) -> None:
    """Store a set's lattices; raise InputError if they are damaged or over 1% are missing."""
    lang, posteriors = Lang(lang_dir), Posteriorgrams(posteriors_dir)
    files = [source.words, source.phones, source.model, *files_behind(source.specifier)]
    output = Output(out_dir, LATTICES, vars(source), [lang.stored, posteriors.stored, *files])
    if output.is_current():
        return
    spelt = {n: lang.spelling.normalize(word) for n, word in read_symbols(source.words).items()}
    words = {word: n for n, word in enumerate(sorted({*spelt.values()}))}
    word_of_id = {n: NO_WORD if w.lower() in _PAUSE_WORDS else words[w] for n, w in spelt.items()}
    word_of_id[0] = NO_WORD
    is_speech = None
    if source.model and source.phones:
        inventory = Inventory(source.phones, source.model, lang.unit_of)
        is_speech = inventory.unit_of_id("transition") != inventory.units.index(SILENCE)
    waiting = {segment.name: index for index, segment in enumerate(posteriors.segments)}

    def lattices() -> Iterator[Lattice]:
        for key, lattice in read_records(source.specifier, read_lattice):
            place = f"{source.specifier}: {key}"
            if key not in waiting:
                raise InputError(f"{place}: is not in {posteriors_dir}; give this set's lattices")
            index = waiting.pop(key)
            size = posteriors.segments[index].num_frames
            arcs = convert_lattice(lattice, word_of_id, is_speech, place)
            # Stretching covers a model that subsamples frames, in either direction.
            stretch = size / max(1, arcs["end"].max(initial=0))
            for name in ("start", "end"):
                arcs[name] = (arcs[name] * stretch).round()
            yield Lattice(Window(index, 0, size, 0, size), arcs)

    with output.writing() as work_dir:
        job = Job.alone(work_dir)
        write_lattice_part(job, lattices())
        count = len(join_lattice_parts([job], words, work_dir))
        # Kaldi leaves out the few utterances that it fails to decode; more means a missing file.
        if len(waiting) > max(1, count // 100):
            raise InputError(
                f"{source.specifier}: lacks {some(list(waiting))}; give all the lat.*.gz files"
            )
        write_lines(work_dir / "skipped.txt", (f"{name}\tno lattice" for name in waiting))
        output.info.update(
            acoustic_scale=source.acoustic_scale, posteriors=posteriors.stored.digest
        )
    log.info("%s: %d lattices", out_dir, count)
    if waiting:
        log.warning("%s: has no lattice for %s", source.specifier, some(list(waiting)))


def _longest_run(is_true: np.ndarray) -> tuple[int, int]:
    edges = np.flatnonzero(np.diff(is_true, prepend=False, append=False)).reshape(-1, 2)
    return tuple(edges[np.diff(edges).argmax()]) if len(edges) else (0, len(is_true))
