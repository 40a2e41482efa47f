"""The model folder of a language that has no transcripts, on the universal head."""

import os
from dataclasses import dataclass
from pathlib import Path

from postkws.acoustic.encoder.registry import WHISPER_BASE
from postkws.acoustic.encoder.universal import adapt_universal, universal_files
from postkws.combine.calibration import Calibration
from postkws.formats.text import read_text
from postkws.lexicon.lang import Lang, UnitNames
from postkws.lexicon.preparing import prepare_lang
from postkws.lexicon.spelling import Spelling, parse_rules
from postkws.model.folder import export_model
from postkws.tuning.calibrate import store_calibration

UNIVERSAL = "universal"
# With fewer running words than this, a language is calibrated as if it had no text.
_MIN_TEXT_WORDS = 500
_DOTLESS_I_LANGUAGES = ("tr", "tur", "az", "aze", "azj", "crh", "gag")


@dataclass(frozen=True)
class Language:
    """What a user tells of a language. ``rules`` are as in conf, or name a file that holds them."""

    code: str = ""
    rules: str = ""
    text: Path | None = None
    encoding: str = ""

    @property
    def is_given(self) -> bool:
        """Whether anything was told."""
        return bool(self.code or self.rules or self.text)

    def spelling(self) -> Spelling:
        """Return its case rules."""
        return Spelling({"I": "ı", "İ": "i"} if self.code.lower() in _DOTLESS_I_LANGUAGES else {})

    def read_rules(self) -> dict[str, str]:
        """Return the rules; raise InputError if one is malformed. In a file, # starts a comment."""
        if not os.path.isfile(self.rules):  # noqa: PTH113 (the rules may be too long for a name)
            return parse_rules(self.rules, "--rules")
        lines = read_text(Path(self.rules), self.encoding).split("\n")
        return parse_rules(" ".join(line.partition("#")[0] for line in lines), self.rules)


def write_universal_model(language: Language, work_dir: Path) -> Path:
    """Make a model folder within ``work_dir``, and return it.

    Raises:
        InputError: if the code, a rule or the text is faulty, or Whisper's weights cannot be had.
    """
    lang_dir, head_dir, model_dir = (work_dir / name for name in ("lang", "head", "model"))
    prepare_lang(
        lang_dir,
        lexicon=None,
        text=None,
        spelling=language.spelling(),
        unit_names=UnitNames(),
        grapheme_rules=language.read_rules(),
        encoding=language.encoding,
        extra_text=language.text,
        sounds_of=language.code,
    )
    write_universal_parts(lang_dir, head_dir)
    export_model(lang_dir, head_dir, head_dir, head_dir, model_dir, {UNIVERSAL: language.code})
    return model_dir


def write_universal_parts(lang_dir: Path, out_dir: Path, rate_hz: int = 16000) -> None:
    """Store in one directory a language's front end, unit statistics and calibration."""
    adapt_universal(lang_dir, out_dir, rate_hz)
    num_words = sum(map(len, Lang(lang_dir).sentences()))
    path = universal_files(WHISPER_BASE).calibration(has_text=num_words >= _MIN_TEXT_WORDS)
    store_calibration(Calibration.read(path), out_dir)
