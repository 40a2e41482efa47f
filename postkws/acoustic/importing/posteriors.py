"""Bring a user's posteriors into the recipe's form: linear, over units, with times."""

import logging
from collections.abc import Iterator
from dataclasses import asdict, replace
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic.ctc_archive import INFO_KEY, RecordWriter, UnitLabels, join_records
from postkws.acoustic.frames import join_parts, write_part
from postkws.acoustic.importing.converting import Converter
from postkws.acoustic.importing.ctc import fill_blanks
from postkws.acoustic.importing.inventory import Inventory
from postkws.acoustic.importing.priors import were_priors_removed
from postkws.acoustic.importing.source import PosteriorSource, num_frames_of
from postkws.acoustic.importing.timing import (
    SAMPLED_UTTERANCES,
    KnownOfSet,
    check_length,
    with_frame_shift,
)
from postkws.acoustic.posteriorgrams import POSTERIORS, describe_posteriors
from postkws.acoustic.recogniser.labels import DELIMITER_TOKENS
from postkws.corpus.sets import DATA, load_utterances
from postkws.errors import InputError, some
from postkws.formats.kaldi.datadir import Utterance
from postkws.formats.kaldi.objects import Matrix
from postkws.formats.kaldi.specifiers import Share
from postkws.formats.text import write_lines
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.lexicon.lang import SILENCE, LangDirectory
from postkws.store import Output

log = logging.getLogger(__name__)

_BLANK_SHARE = 0.4
_BLANK_RATIO = 4


def import_posteriors(
    source: PosteriorSource,
    data_dir: Path,
    lang_dir: Path,
    out_dir: Path,
    runner: Runner,
    *,
    phones: Path,
    model: Path | None = None,
    allow_missing: bool = False,
    encoding: str = "",
) -> None:
    """Store the posteriors of a data directory's utterances, with a job for each part of them.

    Args:
        allow_missing: accept posteriors for only some utterances, as training statistics can.
    """
    lang = LangDirectory(lang_dir)
    options = {
        "source": source.fingerprint(),
        "allow_missing": allow_missing,
        "units": lang.unit_rules,
        "encoding": encoding,
    }
    if source.ctc_blanks:
        options["keeps_spikes"] = True
    output = Output(out_dir, POSTERIORS, options, [DATA.open(data_dir), phones, model])
    if output.is_current():
        return
    inventory = Inventory(phones, model, lang.unit_of, encoding, source.ctc_blanks)
    with output.writing() as work_dir:
        tables = {"phones": phones, "model": model, "encoding": encoding}
        places = {"data_dir": data_dir, "lang_dir": lang_dir, "tables": tables}
        settled = runner.run_one(_settle, work_dir, "sampling", source=asdict(source), **places)
        jobs = runner.at_most(source.num_parts()).run(
            _import_posteriors, work_dir, "importing posteriors", source=settled, **places
        )
        unused = [key for job in jobs for key in job.result()]
        names = [segment.name for segment in join_parts(jobs, POSTERIORS, work_dir, out_dir)]
        if twice := [name for name, following in pairwise(names) if name == following]:
            raise InputError(f"{source.specifier}: '{twice[0]}' comes twice; keep one of them")
        missing = sorted({one.name for one in load_utterances(data_dir)} - set(names))
        if missing and not (allow_missing and names):
            raise InputError(
                f"{source.specifier}: lacks {some(missing)} of {data_dir}; copy it again if it is "
                "cut, or remove those utterances from the data directory"
            )
        skipped = [f"{name}\tno posteriors" for name in missing]
        write_lines(work_dir / "skipped.txt", skipped + [f"{n}\tnot in the data" for n in unused])
        output.info.update(describe_posteriors(work_dir, inventory.units, settled["frame_shift_s"]))
        if source.ctc_blanks:
            join_records(jobs, work_dir)
            output.info[INFO_KEY] = _unit_labels(inventory)
    log.info(
        "%s: %d utterances over %d units, at %g s a frame",
        *(out_dir, len(names), len(inventory.units), settled["frame_shift_s"]),
    )
    if settled["priors"] == "removed":
        log.info("%s: the priors of %s were put back", out_dir, model)
    if missing or unused:
        log.warning(
            "%s: %d utterances have no posteriors, and %d posteriors have no utterance",
            *(out_dir / "skipped.txt", len(missing), len(unused)),
        )


def settle(source: PosteriorSource, inventory: Inventory, data_dir: Path) -> PosteriorSource:
    """Return the source with what its first records show of its frame shift and its priors."""
    source = with_frame_shift(source, [KnownOfSet(source.specifier, data_dir)])
    if source.ctc_blanks:
        _check_blank(source, inventory)
    if source.priors != "auto":
        return source
    is_removed = inventory.priors is not None and were_priors_removed(source, inventory.priors)
    return replace(source, priors="removed" if is_removed else "kept")


def _check_blank(source: PosteriorSource, inventory: Inventory) -> None:
    """A CTC model's blank is the best column of most frames, wherever a table says that it is."""
    is_blank = inventory.is_blank(source.ctc_blanks)
    wins = np.zeros(len(is_blank))
    for _, record in islice(source.records(), SAMPLED_UTTERANCES):
        if isinstance(record, Matrix) and record.num_columns == len(wins):
            for block in islice(record.blocks, 1):
                wins += np.bincount(block.argmax(axis=1), minlength=len(wins))
    best = int(wins.argmax())
    if wins[best] > _BLANK_SHARE * wins.sum() > _BLANK_RATIO * wins[is_blank].sum():
        raise InputError(
            f"{source.specifier}: column {best} wins most frames, as a blank does, and "
            f"{source.ctc_blanks[0]} hardly any; list the tokens of {inventory.phones_path} in the "
            "order of the columns"
        )


def _opened(
    source: dict[str, Any], lang_dir: str, tables: dict[str, Any]
) -> tuple[PosteriorSource, Inventory]:
    model = Path(tables["model"]) if tables["model"] else None
    unit_of = LangDirectory(Path(lang_dir)).unit_of
    phones, blanks = Path(tables["phones"]), source["ctc_blanks"]
    return PosteriorSource(**source), Inventory(phones, model, unit_of, tables["encoding"], blanks)


def _settle(job: Job, data_dir: str, **arguments: Any) -> dict[str, Any]:
    return asdict(settle(*_opened(**arguments), Path(data_dir)))


def _import_posteriors(job: Job, data_dir: str, **arguments: Any) -> list[str]:
    """Return the keys that are no utterance of the data."""
    source, inventory = _opened(**arguments)
    converter, unused = Converter(source, inventory), []
    utterances = {utterance.name: utterance for utterance in load_utterances(Path(data_dir))}

    def converted() -> Iterator[tuple[Utterance, Matrix]]:
        for done, (key, record) in enumerate(source.records(Share(job.number, job.count))):
            if key in utterances:
                check_length(source, key, num_frames_of(record), utterances[key].duration_s)
                yield utterances[key], converter.convert(key, record)
            else:
                unused.append(key)
            if done % 100 == 0:
                job.report(min(1.0, done * job.count / len(utterances)))

    write_part(
        job, _filled(job, converted(), source, inventory) if source.ctc_blanks else converted()
    )
    return unused


def _unit_labels(inventory: Inventory) -> UnitLabels:
    silence, unit_of_id = inventory.units.index(SILENCE), inventory.unit_of_id("phone")
    has_delimiter = any(
        symbol in DELIMITER_TOKENS and unit_of_id[number] == silence
        for number, symbol in inventory.symbols.items()
    )
    return UnitLabels.one_each(len(inventory.units), silence, has_delimiter)


def _filled(
    job: Job,
    matrices: Iterator[tuple[Utterance, Matrix]],
    source: PosteriorSource,
    inventory: Inventory,
) -> Iterator[tuple[Utterance, Matrix]]:
    """Keep a CTC model's spikes, and fill the blanks between them."""
    labels, silence = _unit_labels(inventory), inventory.units.index(SILENCE)
    writer = RecordWriter(job, labels, source.frame_shift_s)
    for utterance, matrix in matrices:
        spikes = matrix.read()
        writer.add([labels.to_labels(spikes)])
        yield utterance, Matrix.of(fill_blanks(spikes, silence, source.frame_shift_s))
