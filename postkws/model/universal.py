"""The model folder of a language that has no transcripts, on the universal head."""

from dataclasses import replace
from pathlib import Path

from postkws.acoustic.encoder.registry import WHISPER_BASE, EncoderSpec
from postkws.acoustic.encoder.universal import adapt_universal, readapt_universal, universal_files
from postkws.combine.calibration import Calibration
from postkws.formats.text import write_lines
from postkws.lexicon.lang import LangDirectory
from postkws.lexicon.language import LanguageOptions
from postkws.lexicon.preparing import prepare_sound_lang
from postkws.model.export import export_model
from postkws.model.folder import UNIVERSAL, Model
from postkws.tuning.calibrate import store_calibration

# With fewer running words than this, a language is calibrated as if it had no text.
_MIN_TEXT_WORDS = 500


def write_universal_model(
    language: LanguageOptions, work_dir: Path, spec: EncoderSpec = WHISPER_BASE
) -> Path:
    """Make a model folder within ``work_dir``, and return it.

    Raises:
        InputError: if the code, a rule or the text is faulty, or the weights cannot be had.
    """
    prepare_sound_lang(language, work_dir / "lang")
    write_universal_parts(work_dir / "lang", work_dir / "parts", spec=spec)
    return _exported(language, work_dir)


def respell_model(model_dir: Path, language: LanguageOptions, work_dir: Path) -> Path:
    """Make the same universal model for another language, with its own head and encoder.

    Raises:
        InputError: if the code, a rule or the text is faulty.
    """
    prepare_sound_lang(language, work_dir / "lang")
    spec = readapt_universal(model_dir, work_dir / "lang", work_dir / "parts")
    _store_shipped_calibration(work_dir / "lang", work_dir / "parts", spec)
    return _exported(language, work_dir)


def completed(told: LanguageOptions, model: Model, work_dir: Path) -> LanguageOptions:
    """Return the options with the model's own code, rules and text for any that are not given."""
    own_rules = model.lang.pronouncer.rules if model.lang.pronouncer else {}
    rules = " ".join(f"{letters}:{sounds}" for letters, sounds in own_rules.items())
    text = None
    if sentences := model.lang.sentences():
        text = work_dir / "text.txt"
        write_lines(text, map(" ".join, sentences))
    return replace(
        told,
        code=model.language_code if told.code is None else told.code,
        rules=rules if told.rules is None else told.rules,
        text=text if told.text is None else told.text,
    )


def is_told(model: Model, language: LanguageOptions, work_dir: Path) -> bool:
    """Tell whether a universal model of any release has this code, these rules and this text."""
    prepare_sound_lang(language, work_dir / "lang")
    own, told = model.lang, LangDirectory(work_dir / "lang")
    if own.pronouncer is None or told.pronouncer is None:
        return False
    has_the_voice = (
        model.language_code == (language.code or "")
        or own.pronouncer.voice == told.pronouncer.voice
    )
    return (
        has_the_voice
        and own.pronouncer.rules == told.pronouncer.rules
        and own.sentences() == told.sentences()
    )


def write_universal_parts(
    lang_dir: Path, out_dir: Path, rate_hz: int = 16000, spec: EncoderSpec = WHISPER_BASE
) -> None:
    """Store in one directory a language's front end, unit statistics and calibration."""
    adapt_universal(lang_dir, out_dir, rate_hz, spec)
    _store_shipped_calibration(lang_dir, out_dir, spec)


def _store_shipped_calibration(lang_dir: Path, out_dir: Path, spec: EncoderSpec) -> None:
    num_words = sum(map(len, LangDirectory(lang_dir).sentences()))
    path = universal_files(spec).calibration(has_text=num_words >= _MIN_TEXT_WORDS)
    store_calibration(Calibration.read(path), out_dir)


def _exported(language: LanguageOptions, work_dir: Path) -> Path:
    parts_dir, model_dir = work_dir / "parts", work_dir / "model"
    facts = {UNIVERSAL: language.code or ""}
    export_model(work_dir / "lang", parts_dir, parts_dir, parts_dir, model_dir, facts)
    return model_dir
