"""The model folder of a language that has no transcripts, on the universal head."""

from pathlib import Path

from postkws.acoustic.encoder.registry import WHISPER_BASE, EncoderSpec
from postkws.acoustic.encoder.universal import adapt_universal, readapt_universal, universal_files
from postkws.combine.calibration import Calibration
from postkws.lexicon.lang import LangDirectory
from postkws.lexicon.language import LanguageOptions
from postkws.lexicon.preparing import prepare_sound_lang
from postkws.model.folder import MODEL, export_model
from postkws.tuning.calibrate import store_calibration

UNIVERSAL = "universal"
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


def is_told(model_dir: Path, language: LanguageOptions, work_dir: Path) -> bool:
    """Tell whether a universal model of any release has this code, these rules and this text."""
    prepare_sound_lang(language, work_dir / "lang")
    own, told = LangDirectory(model_dir), LangDirectory(work_dir / "lang")
    own_code = MODEL.open(model_dir).info[UNIVERSAL]
    if own.pronouncer is None or told.pronouncer is None:
        return False
    has_the_voice = own_code == language.code or own.pronouncer.voice == told.pronouncer.voice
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
    facts = {UNIVERSAL: language.code}
    export_model(work_dir / "lang", parts_dir, parts_dir, parts_dir, model_dir, facts)
    return model_dir
