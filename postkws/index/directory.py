"""An index's directory: keeping other runs and the user's files apart from it, and its model."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from postkws.errors import InputError
from postkws.index.account import ACCOUNT_FILE
from postkws.index.manifest import is_index
from postkws.lexicon.lang import LANG
from postkws.model.folder import MODEL
from postkws.model.universal import UNIVERSAL, Language, write_universal_model
from postkws.store import locked

_RUN_LOCK = ".indexing.lock"
_OWN_NAMES = ("model", "shards", "pending", "log", ACCOUNT_FILE)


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
        yield


def adopt_model(index: Path, model_dir: Path) -> None:
    """Copy a model into a new index; raise InputError if an old one was made with another."""
    own_dir, model = index / "model", MODEL.open(model_dir)
    if MODEL.is_finished(own_dir):
        if MODEL.open(own_dir).digest != model.digest:
            raise InputError(
                f"{index}: was made with another model; give {own_dir}, or a new index"
            )
        return
    with tempfile.TemporaryDirectory(".jobs", ".", index) as scratch:
        copy_dir = Path(scratch) / "copy"
        copy_dir.mkdir()
        model.copy_to(copy_dir)
        shutil.rmtree(own_dir, ignore_errors=True)
        copy_dir.rename(own_dir)


def adopt_universal_model(index: Path, language: Language) -> None:
    """An index keeps the universal model that it was made with, also when a newer one ships."""
    own_dir = index / "model"
    has_one = MODEL.is_finished(own_dir) and UNIVERSAL in MODEL.open(own_dir).info
    if has_one and not language.is_given:
        return
    with tempfile.TemporaryDirectory(".jobs", ".", index) as scratch:
        fresh_dir = write_universal_model(language, Path(scratch))
        if not has_one or LANG.open(own_dir).digest != LANG.open(fresh_dir).digest:
            adopt_model(index, fresh_dir)
