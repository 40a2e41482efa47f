"""An index's directory: keeping other runs and the user's files apart from it, and its model."""

import logging
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from postkws.acoustic.encoder.model import ENCODER
from postkws.acoustic.encoder.registry import WHISPER_BASE, EncoderSpec
from postkws.acoustic.recogniser.files import find_recogniser
from postkws.acoustic.recogniser.model import describe_recogniser, summary
from postkws.combine.calibration import Calibration
from postkws.errors import InputError
from postkws.index.checkpoint import OUTDATED
from postkws.index.manifest import Manifest, is_index
from postkws.index.run_report import RUN_REPORT_FILE
from postkws.lexicon.language import LanguageOptions
from postkws.locking import locked
from postkws.model.folder import MODEL, Model, digest_of_parts
from postkws.model.recogniser import write_recogniser_model
from postkws.model.universal import completed, is_told, respell_model, write_universal_model

log = logging.getLogger(__name__)

_RUN_LOCK = ".indexing.lock"
_NEXT_MODEL = ".next_model"
_OWN_NAMES = ("model", "shards", "pending", "log", RUN_REPORT_FILE)


@contextmanager
def claimed(index: Path) -> Iterator[None]:
    """Make or lock an index; raise InputError if another run has it, or other files are there."""
    is_ours = (
        is_index(index) or (index / _RUN_LOCK).exists() or MODEL.marker(index / "model").exists()
    )
    if not is_ours:
        for path in (index / name for name in _OWN_NAMES):
            if path.exists():
                raise InputError(f"{path}: is in the way; give the index a directory of its own")
    with locked(index, _RUN_LOCK):
        for leftover in index.glob(".*.jobs"):
            shutil.rmtree(leftover, ignore_errors=True)
        _finish_changing_model(index)
        yield


def is_model_intact(index: Path) -> bool:
    """Tell whether the index's own copy of its model is whole, and is what was written."""
    own = MODEL.open_if_whole(index / "model")
    return own is not None and own.is_intact()


def adopt_model(index: Path, source: Model) -> None:
    """Copy a model into an index that has no intact copy; raise InputError if it has another's."""
    own_dir, model, model_dir = index / "model", source.stored, source.directory
    if is_model_intact(index):
        if MODEL.open(own_dir).digest != model.digest:
            raise _other_model(index)
        return
    manifest = Manifest.load(index)
    if manifest.files:
        known_digest = manifest.model_digest or digest_of_parts(own_dir)
        if known_digest != digest_of_parts(model_dir) or not model.is_intact():
            raise InputError(
                f"{own_dir}: is damaged, and the model given is not known to be the same; give "
                "the model and the options that the index was made with, or make a new index"
            )
        log.warning("%s: was damaged, and is copied again", own_dir)
    with _scratch(index) as scratch:
        (scratch / "copy").mkdir()
        model.copy_to(scratch / "copy")
        shutil.rmtree(own_dir, ignore_errors=True)
        (scratch / "copy").rename(own_dir)


def adopt_universal_model(index: Path, language: LanguageOptions, spec: EncoderSpec | None) -> None:
    """An index keeps the head that it was made with, also when a newer one ships.

    Raises:
        InputError: if an encoder is given, and the index has another.
    """
    if not is_model_intact(index):
        with _scratch(index) as scratch:
            made = write_universal_model(language.with_word_list(), scratch, spec or WHISPER_BASE)
            adopt_model(index, Model(made))
        return
    if not Model(index).is_universal:
        raise _other_model(index)
    own_name = ENCODER.open(index / "model").info.get("encoder", WHISPER_BASE.name)
    if spec and spec.name != own_name:
        raise InputError(
            f"{index}: was made with the encoder {own_name}; for {spec.name}, make a new index"
        )
    if language.is_given:
        change_language(index, language)


def adopt_recogniser(index: Path, name: str, told: LanguageOptions, device: str) -> None:
    """An index keeps the revision that it was made with. Its language and its folder may change.

    Raises:
        InputError: if the recogniser cannot be had or run, or the index has another model.
    """
    own = Model(index) if is_model_intact(index) else None
    if own and not own.is_recogniser:
        raise _other_model(index)
    with _scratch(index) as scratch:
        if own is None:
            files = find_recogniser(name, told.code or "")
            description = describe_recogniser(files, device)
            log.info("%s", summary(files, description))
            parts = files, description, told, Calibration.of_ctc()
            adopt_model(index, Model(write_recogniser_model(*parts, scratch)))
            return
        language, stored = completed(told, own, scratch), own.recogniser.stored
        revision = stored.options["revision"] if name == own.recogniser.source else ""
        files = find_recogniser(name, language.code or "", revision)
        if not own.recogniser.is_of(files):
            raise InputError(
                f"{index}: was made with other weights, those of {own.recogniser.source} "
                f"{stored.info['adapter']}".strip()
                + "; give those, or a new index"
            )
        if told.is_given or files.source != own.recogniser.source:
            parts = files, stored.info, language, own.calibration
            write_recogniser_model(*parts, scratch).rename(index / _NEXT_MODEL)
    _finish_changing_model(index)


def change_language(index: Path, language: LanguageOptions, renews: bool = False) -> None:
    """Change what is given of a universal index's language. Its shards are then outdated.

    Args:
        renews: also give a word list to an index from before there were any.

    Raises:
        InputError: if the index does not hold the universal sounds.
    """
    model = Model(index)
    if model.is_recogniser:
        adopt_recogniser(index, model.recogniser.source, language, "cpu")
        return
    if not model.is_universal:
        raise InputError(f"{index}: was made with a trained model, which has its own language")
    with _scratch(index) as scratch:
        whole = completed(language, model, scratch)
        is_new_language = whole.code != model.language_code and not is_told(model, whole, scratch)
        if whole.wants_list is None and model.stores_sounds and (renews or is_new_language):
            whole = replace(whole, wants_list=True)
        if whole.wants_list:
            whole = whole.with_word_list()
        if is_told(model, whole, scratch):
            return
        if not is_model_intact(index):
            raise InputError(f"{model.directory}: is damaged; repair it with 'postkws index' first")
        if not model.stores_sounds:
            raise InputError(
                f"{index}: was made with another model, by postkws 0.1, and cannot change its "
                "language; leave those options out, or make a new index"
            )
        log.info("%s: now has %s", index, whole.describe())
        respell_model(model.directory, whole, scratch).rename(index / _NEXT_MODEL)
    _finish_changing_model(index)


def _other_model(index: Path) -> InputError:
    return InputError(
        f"{index}: was made with another model; give {index / 'model'}, or a new index"
    )


def _finish_changing_model(index: Path) -> None:
    """A killed run may have stopped anywhere in this."""
    if (index / _NEXT_MODEL).exists():
        if (index / "pending").is_dir():
            (index / "pending" / OUTDATED).touch()
        shutil.rmtree(index / "model", ignore_errors=True)
        (index / _NEXT_MODEL).rename(index / "model")


@contextmanager
def _scratch(index: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(".jobs", ".", index) as name:
        yield Path(name)
