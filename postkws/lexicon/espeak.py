"""Pronounce words in the IPA with eSpeak NG, in the languages that it knows."""

import ctypes
import os
import re
import threading
from functools import cache, lru_cache
from pathlib import Path

from postkws.errors import InputError

_SYNCHRONOUS, _DO_NOT_EXIT, _UTF_8, _IPA = 2, 0x8000, 1, 2
# Its own names for the usual variety of a language.
_VOICES = {"en": "en-us", "fr": "fr-fr", "zh": "cmn", "no": "nb"}
# Where a voice departs from the IPA.
_OWN_SPELLINGS = {"ru": {"y": "ɨ"}, "be": {"c ʃ": "tʃ", "cʃ": "tʃ"}, "en-US": {"ɜː": "ɝ"}}
# The library has one current voice.
_LOCK = threading.Lock()


def find_voice(language: str) -> str:
    """Return eSpeak's voice for an ISO 639 code of two or three letters, or "" if it has none.

    Raises:
        InputError: if the text is no such code.
    """
    import langcodes

    if not langcodes.tag_is_valid(language):
        raise InputError(
            f"'{language}' is no ISO 639 code of a language; give one such as sw or mdw, or none"
        )
    tags = (langcodes.standardize_tag(language, macro).lower() for macro in (False, True))
    names = [language.lower(), *(name for tag in tags for name in (tag, tag.partition("-")[0]))]
    return next((_voices()[n] for name in names if (n := _VOICES.get(name, name)) in _voices()), "")


def pronounce(word: str, voice: str) -> str:
    """Return a word's sounds, with spaces between them; "" if the voice cannot read its script."""
    library, parts = _library(), []
    with _LOCK:
        _select(voice)
        text = ctypes.c_char_p(encoded := word.encode())
        for _ in encoded:
            if text.value:
                parts.append(
                    library.espeak_TextToPhonemes(ctypes.byref(text), _UTF_8, 32 << 8 | _IPA)
                )
    said = b" ".join(filter(None, parts)).decode(errors="replace")
    for own, ipa in _OWN_SPELLINGS.get(voice, {}).items():
        said = said.replace(own, ipa)
    # It marks a change of language, as when it reads out the names of foreign letters.
    return "" if re.search(r"\([\w-]+\)", said) else re.sub(r"\d", "", said)


@lru_cache(1)
def _select(voice: str) -> None:
    if _library().espeak_SetVoiceByName(voice.encode()):
        raise InputError(f"eSpeak NG has no voice {voice}; install espeakng-loader again")


@cache
def _voices() -> dict[str, str]:
    """Return each voice's file name under itself, and under the first language that it names."""
    import espeakng_loader

    files = sorted(
        p for p in Path(espeakng_loader.get_data_path(), "lang").rglob("*") if p.is_file()
    )
    named = ((re.search(rb"(?m)^language (\S+)", path.read_bytes()), path.name) for path in files)
    by_language = {match[1].decode().lower(): name for match, name in named if match}
    return by_language | {path.name.lower(): path.name for path in files}


@cache
def _library() -> ctypes.CDLL:
    import espeakng_loader

    library, data = ctypes.CDLL(espeakng_loader.get_library_path()), espeakng_loader.get_data_path()
    library.espeak_TextToPhonemes.restype = ctypes.c_char_p
    if library.espeak_Initialize(_SYNCHRONOUS, 0, os.fsencode(data), _DO_NOT_EXIT) <= 0:
        raise InputError(f"{data}: eSpeak NG cannot load it; install postkws under a shorter path")
    return library
