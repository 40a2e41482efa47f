"""Bring a user's posteriors into the recipe's form: linear, over units, with times."""

import logging
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from postkws.acoustic.frames import join_parts, write_part
from postkws.acoustic.importing.inventory import Inventory
from postkws.acoustic.posteriorgrams import POSTERIORS, describe_posteriors
from postkws.corpus.sets import DATA, OwnPosteriors, load_utterances
from postkws.errors import InputError, some
from postkws.formats.ark import read_matrices, read_records
from postkws.formats.datadir import Utterance
from postkws.formats.kaldi_objects import Matrix, Posterior, read_posterior
from postkws.formats.npy import numpy_files, read_numpy_matrices
from postkws.formats.specifiers import files_behind
from postkws.formats.text import write_lines
from postkws.jobs.worker import Job
from postkws.lexicon.lang import SILENCE, Lang
from postkws.progress import progress_bar
from postkws.store import Output, digest_of, fingerprint_inputs

log = logging.getLogger(__name__)

SCALES = ("auto", "linear", "log", "logits")
# Kaldi's compression of log posteriors moves a row's sum by several percent.
_SUM_TOLERANCE = 0.25


@dataclass(frozen=True)
class PosteriorSource:
    """Where posteriors are and how to read them.

    Attributes:
        specifier: a Kaldi read specifier, or a folder or pattern of numpy files.
        scale: one of SCALES. ``logits`` are any log scores, which go through a softmax.
        sparse_ids: for Kaldi Posterior archives, what their ids are; empty for matrices.
        ctc_blanks: for a CTC model, its blank and any other tokens that are no sound.
    """

    specifier: str
    frame_shift_s: float = 0.01
    scale: str = "auto"
    sparse_ids: str = ""
    ctc_blanks: tuple[str, ...] = ()

    def records(self) -> Iterator[tuple[str, Matrix | Posterior]]:
        """Yield each utterance's key and unconverted values; raise InputError on a fault."""
        if self.sparse_ids:
            return read_records(self.specifier, read_posterior)
        paths = numpy_files(self.specifier)
        return read_numpy_matrices(paths) if paths else read_matrices(self.specifier)

    def fingerprint(self) -> str:
        """Return a digest of these settings and of the files that they name."""
        paths = numpy_files(self.specifier) or files_behind(self.specifier)
        return digest_of([asdict(self), fingerprint_inputs(paths)])

    def for_data(self) -> OwnPosteriors:
        """Return what ``prepare_data`` needs to know of these posteriors."""

        def measure() -> dict[str, float]:
            return {key: _num_frames(value) * self.frame_shift_s for key, value in self.records()}

        return OwnPosteriors(self.specifier, self.fingerprint(), measure)


class Converter:
    """Turns the records of one source into linear posteriors over the inventory's units."""

    def __init__(self, source: PosteriorSource, inventory: Inventory) -> None:
        self._source, self._inventory = source, inventory
        self._scale = source.scale
        self._pooling = np.empty((0, 0), np.float32)

    def convert(self, key: str, record: Matrix | Posterior) -> Matrix:
        """Return frames by units. NaN or a wrong width or scale raises InputError when read."""
        place = f"{self._source.specifier}: {key}"
        num_units = len(self._inventory.units)
        if isinstance(record, Matrix):
            pooled = Matrix(record.num_rows, num_units, self._dense_blocks(record, place))
            if not self._source.ctc_blanks:
                return pooled
            from postkws.acoustic.importing.ctc import fill_blanks  # numba is slow to import

            silence = self._inventory.units.index(SILENCE)
            return Matrix.of(
                _sum_to_one(fill_blanks(pooled.read(), silence, self._source.frame_shift_s))
            )
        values = np.zeros((record.num_frames, num_units), np.float32)
        units = self._inventory.look_up(record.id, self._source.sparse_ids, place)
        np.add.at(values, (record.frame, units), record.weight)
        _refuse_nan(values, 0, place)
        return Matrix.of(_sum_to_one(values))

    def _dense_blocks(self, matrix: Matrix, place: str) -> Iterator[np.ndarray]:
        if not matrix.num_rows:
            return
        if len(self._pooling) != matrix.num_columns:
            units = self._inventory.unit_of_column(matrix.num_columns, place)
            self._pooling = np.eye(len(self._inventory.units), dtype=np.float32)[units]
            self._pooling[units < 0] = 0
            if self._source.ctc_blanks:
                self._pooling[np.flatnonzero(self._inventory.is_blank(self._source.ctc_blanks))] = 0
        first_frame = 0
        for block in matrix.blocks:
            _refuse_nan(block, first_frame, place)
            yield _sum_to_one(self._linear(block, place)) @ self._pooling
            first_frame += len(block)

    def _linear(self, block: np.ndarray, place: str) -> np.ndarray:
        is_used = np.count_nonzero(block, axis=1) > 0
        if not is_used.any():
            return block
        if self._scale == "logits":
            return np.exp(block - block.max(axis=1, keepdims=True).clip(min=-1e30))
        for scale in ("linear", "log") if self._scale == "auto" else (self._scale,):
            values = block if scale == "linear" else np.exp(block.clip(max=10)) * is_used[:, None]
            total = float(np.median(values.sum(axis=1)[is_used]))
            if abs(total - 1) <= _SUM_TOLERANCE and values.min() > -0.01:
                self._scale = scale
                return values.clip(min=0)
        read_as = "linear or log" if self._scale == "auto" else self._scale
        raise InputError(
            f"{place}: rows do not sum to 1 as {read_as} posteriors; set posterior_scale, to "
            "logits if these are unnormalised log scores such as a chain model's"
        )


def import_posteriors(
    source: PosteriorSource,
    data_dir: Path,
    lang_dir: Path,
    out_dir: Path,
    *,
    phones: Path,
    model: Path | None = None,
    allow_missing: bool = False,
    encoding: str = "",
) -> None:
    """Store the posteriors of a data directory's utterances.

    Args:
        allow_missing: accept posteriors for only some utterances, as training statistics can.
    """
    lang = Lang(lang_dir)
    options = {
        "source": source.fingerprint(),
        "allow_missing": allow_missing,
        "units": lang.unit_rules,
        "encoding": encoding,
    }
    output = Output(out_dir, POSTERIORS, options, [DATA.open(data_dir), phones, model])
    if output.is_current():
        return
    inventory = Inventory(phones, model, lang.unit_of, encoding)
    utterances = {utterance.name: utterance for utterance in load_utterances(data_dir)}
    unused: list[str] = []
    with output.writing() as work_dir:
        job = Job.alone(work_dir)
        write_part(job, _converted(source, inventory, utterances, unused))
        segments = join_parts([job], POSTERIORS, work_dir, out_dir)
        missing = sorted(utterances.keys() - {segment.name for segment in segments})
        if missing and not (allow_missing and segments):
            raise InputError(
                f"{source.specifier}: lacks {some(missing)} of {data_dir}; copy it again if it is "
                "cut, or remove those utterances from the data directory"
            )
        skipped = [f"{name}\tno posteriors" for name in missing]
        write_lines(work_dir / "skipped.txt", skipped + [f"{n}\tnot in the data" for n in unused])
        output.info.update(describe_posteriors(work_dir, inventory.units, source.frame_shift_s))
    log.info("%s: %d utterances over %d units", out_dir, len(segments), len(inventory.units))
    if missing or unused:
        log.warning(
            "%s: %d utterances have no posteriors, and %d posteriors have no utterance",
            *(out_dir / "skipped.txt", len(missing), len(unused)),
        )


def _converted(
    source: PosteriorSource,
    inventory: Inventory,
    utterances: dict[str, Utterance],
    unused: list[str],
) -> Iterator[tuple[Utterance, Matrix]]:
    converter = Converter(source, inventory)
    with progress_bar("importing posteriors") as show:
        for index, (key, record) in enumerate(source.records()):
            if key in utterances:
                check_length(source, utterances[key], record)
                yield utterances[key], converter.convert(key, record)
            else:
                unused.append(key)
            show(min(1.0, index / len(utterances)))


def check_length(source: PosteriorSource, utterance: Utterance, record: Matrix | Posterior) -> None:
    """Raise InputError if the frames last clearly longer or shorter than their utterance."""
    num_frames = _num_frames(record)
    duration_s = num_frames * source.frame_shift_s
    if (
        num_frames > 1
        and abs(duration_s - utterance.duration_s) > 0.15 + 0.1 * utterance.duration_s
    ):
        raise InputError(
            f"{source.specifier}: {utterance.name} has {num_frames} frames, or {duration_s:.2f} s, "
            f"but lasts {utterance.duration_s:.2f} s; mend its times, or set "
            f"frame_shift={utterance.duration_s / num_frames:.2g}"
        )


def _num_frames(record: Matrix | Posterior) -> int:
    return record.num_rows if isinstance(record, Matrix) else record.num_frames


def _refuse_nan(values: np.ndarray, first_frame: int, place: str) -> None:
    is_bad = ~(values < np.inf)  # minus infinity is the log of 0, and fine
    if is_bad.any():
        frame = first_frame + int(is_bad.any(axis=1).argmax())
        raise InputError(f"{place}: frame {frame} holds NaN or infinity; compute it again")


def _sum_to_one(values: np.ndarray) -> np.ndarray:
    return values / values.sum(axis=1, keepdims=True).clip(min=1e-30)
