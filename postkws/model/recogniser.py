"""The model folder of someone else's CTC recogniser: what it is, and how words are read for it."""

from pathlib import Path
from typing import Any

from postkws.acoustic.recogniser.files import RecogniserFiles
from postkws.acoustic.recogniser.model import RECOGNISER, store_recogniser
from postkws.combine.calibration import Calibration
from postkws.errors import InputError
from postkws.lexicon.lang import LANG, UnitNames
from postkws.lexicon.language import LanguageOptions
from postkws.lexicon.preparing import prepare_lang, prepare_sound_lang
from postkws.model.export import write_model
from postkws.model.folder import RECOGNISER_LANGUAGE


def write_recogniser_model(
    files: RecogniserFiles,
    description: dict[str, Any],
    language: LanguageOptions,
    calibration: Calibration,
    work_dir: Path,
) -> Path:
    """Make a model folder within ``work_dir``, and return it.

    Raises:
        InputError: if the code or a rule is faulty, or the model has no use for what is given.
    """
    lang_dir, own_dir, code = work_dir / "lang", work_dir / "recogniser", language.code or ""
    if language.text:
        raise InputError(f"{files.source}: needs no written text; leave out `text`")
    if description["labels"]["are_phones"]:
        prepare_sound_lang(language, lang_dir)
    elif language.rules:
        raise InputError(f"{files.source}: writes letters, so it needs no rules; leave out `rules`")
    else:
        prepare_lang(
            lang_dir,
            lexicon=None,
            text=None,
            spelling=language.spelling(),
            unit_names=UnitNames(),
            grapheme_rules={},
            sounds_of="",
        )
    store_recogniser(files, description, own_dir)
    parts = [LANG.open(lang_dir), RECOGNISER.open(own_dir)]
    write_model(parts, calibration, work_dir / "model", {RECOGNISER_LANGUAGE: code})
    return work_dir / "model"
