"""The model folder of a language that has no transcripts, on the universal head."""

from dataclasses import replace
from pathlib import Path

from postkws.acoustic.encoder.registry import WHISPER_BASE, EncoderSpec
from postkws.acoustic.encoder.universal import adapt_universal, readapt_universal, universal_files
from postkws.combine.calibration import Calibration
from postkws.formats.text import write_lines
from postkws.lexicon.lang import NUM_TURNS, LangDirectory
from postkws.lexicon.language import LanguageOptions
from postkws.lexicon.preparing import prepare_sound_lang
from postkws.model.export import export_model
from postkws.model.folder import UNIVERSAL, Model
from postkws.tuning.calibrate import store_calibration

# With fewer running words than this, a language is calibrated as if it had no text.
_MIN_TEXT_WORDS = 500
# A model from before there were word lists does not say.
_WANTS_LIST = "wants_word_list"


def write_universal_model(
    language: LanguageOptions, work_dir: Path, spec: EncoderSpec = WHISPER_BASE
) -> Path:
    """Make a model folder within ``work_dir``, and return it.

    Raises:
        InputError: if the code, a rule or the text is faulty, or the weights cannot be had.
    """
    prepare_sound_lang(language, work_dir / "lang")
    write_universal_parts(work_dir / "lang", work_dir / "parts", spec=spec)
    return _exported(language, work_dir, spec)


def respell_model(model_dir: Path, language: LanguageOptions, work_dir: Path) -> Path:
    """Make the same universal model for another language, with its own head and encoder.

    Raises:
        InputError: if the code, a rule or the text is faulty.
    """
    prepare_sound_lang(language, work_dir / "lang")
    spec = readapt_universal(model_dir, work_dir / "lang", work_dir / "parts")
    _store_shipped_calibration(work_dir / "lang", work_dir / "parts", spec)
    return _exported(language, work_dir, spec)


def completed(told: LanguageOptions, model: Model, work_dir: Path) -> LanguageOptions:
    """Return the options with the model's own code, rules, text and list for any not given."""
    own_rules = model.lang.pronouncer.rules if model.lang.pronouncer else {}
    rules = " ".join(f"{letters}:{sounds}" for letters, sounds in own_rules.items())
    text = None
    sentences = list(map(" ".join, model.lang.sentences()))
    num_own = len(sentences) - model.lang.stored.info.get(NUM_TURNS, 0)
    if num_own:
        text = work_dir / "text.txt"
        write_lines(text, sentences[:num_own])
    code = model.language_code if told.code is None else told.code
    wants_list = model.stored.info.get(_WANTS_LIST) if told.wants_list is None else told.wants_list
    keeps_list = code == model.language_code and wants_list is not False
    return replace(
        told,
        code=code,
        rules=rules if told.rules is None else told.rules,
        text=text if told.text is None else told.text,
        wants_list=wants_list,
        transcribed=tuple(sentences[num_own:]) if told.transcribed is None else told.transcribed,
        word_list=model.lang.listed.word_list if keeps_list and model.lang.listed else None,
    )


def is_told(model: Model, language: LanguageOptions, work_dir: Path) -> bool:
    """Tell whether a universal model of any release has this code, rules, text and word list."""
    prepare_sound_lang(replace(language, word_list=None), work_dir / "lang")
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
        and language.word_list == (own.listed and own.listed.word_list)
        and language.wants_list == model.stored.info.get(_WANTS_LIST)
    )


def write_universal_parts(
    lang_dir: Path, out_dir: Path, rate_hz: int = 16000, spec: EncoderSpec = WHISPER_BASE
) -> None:
    """Store in one directory a language's front end, unit statistics and calibration."""
    adapt_universal(lang_dir, out_dir, rate_hz, spec)
    _store_shipped_calibration(lang_dir, out_dir, spec)


def _store_shipped_calibration(lang_dir: Path, out_dir: Path, spec: EncoderSpec) -> None:
    lang = LangDirectory(lang_dir)
    has_text = sum(map(len, lang.sentences())) >= _MIN_TEXT_WORDS
    path = universal_files(spec).calibration(has_text, has_list=lang.listed is not None)
    store_calibration(Calibration.read(path), out_dir)


def _exported(language: LanguageOptions, work_dir: Path, spec: EncoderSpec) -> Path:
    parts_dir, model_dir = work_dir / "parts", work_dir / "model"
    facts = {UNIVERSAL: language.code or "", _WANTS_LIST: language.wants_list is not False}
    plain = (
        Calibration.read(universal_files(spec).calibration_without_text)
        if language.word_list
        else None
    )
    export_model(work_dir / "lang", parts_dir, parts_dir, parts_dir, model_dir, facts, plain)
    return model_dir
