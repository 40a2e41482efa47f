"""Run a recogniser over a set of the recipe, whose systems want posteriors of its own units."""

import logging
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic.ctc_archive import INFO_KEY, RecordWriter, UnitLabels, join_records
from postkws.acoustic.frames import join_parts, write_part
from postkws.acoustic.importing.ctc import fill_blanks
from postkws.acoustic.posteriorgrams import POSTERIORS, describe_posteriors
from postkws.acoustic.recogniser.files import find_recogniser
from postkws.acoustic.recogniser.labels import DELIMITER
from postkws.acoustic.recogniser.model import (
    RECOGNISER,
    Recogniser,
    describe_recogniser,
    store_recogniser,
    summary,
)
from postkws.corpus.sets import DATA, share_of_set
from postkws.errors import InputError, some
from postkws.formats.kaldi.objects import Matrix
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.lexicon.lang import SILENCE, LangDirectory
from postkws.store import Output

log = logging.getLogger(__name__)


def fetch_recogniser(name: str, language: str, lang_dir: Path, out_dir: Path) -> None:
    """Store a recogniser's description, with its labels for each of a language's units.

    Raises:
        InputError: if it cannot be had or run, or has few of those units.
    """
    if not name:
        raise InputError("front_end=ctc needs a model; set recogniser to its hub id or its folder")
    own = RECOGNISER.open_if_whole(out_dir)
    revision = own.options["revision"] if own and own.options["source"] == name else ""
    files, units = find_recogniser(name, language, revision), LangDirectory(lang_dir).units
    description = describe_recogniser(files)
    log.info("%s", summary(files, description))
    store_recogniser(files, description | {"units": units}, out_dir)
    of_unit = _unit_labels(Recogniser(out_dir)).of_unit
    lacking = [
        unit for unit, own in zip(units, of_unit, strict=True) if not own and unit != SILENCE
    ]
    if len(lacking) > len(units) / 2:
        raise InputError(
            f"{name}: has nothing like the units {some(lacking)} of {lang_dir}; for a model of "
            "letters set units=grapheme, and for one of phones give a lexicon in the IPA"
        )
    if lacking:
        log.warning("%s: cannot find words with %s, which it lacks", name, some(lacking, 20))


def recognise_set(model: Recogniser, data_dir: Path, out_dir: Path, runner: Runner) -> None:
    """Store posteriors with their blanks filled, and the spikes as they were."""
    output = Output(out_dir, POSTERIORS, {}, [model.stored, DATA.open(data_dir)])
    if output.is_current():
        return
    units = model.stored.info["units"]
    with output.writing() as work_dir:
        places = {"model_dir": model.stored.path, "data_dir": data_dir}
        jobs = runner.run(_hear, work_dir, "posteriors", **places)
        segments = join_parts(jobs, POSTERIORS, work_dir, out_dir)
        join_records(jobs, work_dir)
        described: dict[str, Any] = describe_posteriors(work_dir, units, model.frame_shift_s)
        output.info.update(described | {INFO_KEY: _unit_labels(model)})
    log.info("%s: %d utterances over %d units", out_dir, len(segments), len(units))


def _unit_labels(model: Recogniser) -> UnitLabels:
    labels = model.labels
    of_unit = [
        [DELIMITER] * labels.has_delimiter if unit == SILENCE else labels.of_unit(unit)
        for unit in model.stored.info["units"]
    ]
    return UnitLabels(of_unit, len(labels), labels.has_delimiter)


def _hear(job: Job, model_dir: str, data_dir: str) -> None:
    model = Recogniser(Path(model_dir))
    labels, silence = _unit_labels(model), model.stored.info["units"].index(SILENCE)
    writer = RecordWriter(job, labels, model.frame_shift_s)

    def filled(samples: Iterable[np.ndarray]) -> Matrix:
        spikes = [np.empty((0, len(labels.of_unit)), np.float32)]

        def blocks() -> Iterator[np.ndarray]:
            for frames in model.posteriors(samples):
                spikes.append(labels.to_units(frames))
                yield frames

        writer.add(blocks())
        return Matrix.of(fill_blanks(np.concatenate(spikes), silence, model.frame_shift_s))

    heard = share_of_set(job, Path(data_dir), model.rate_hz)
    write_part(job, ((utterance, filled(samples)) for utterance, samples in heard))
