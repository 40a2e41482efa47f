"""The JSON of Whisper and its kin, when it was written with word times."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from postkws.errors import InputError
from postkws.formats.nist.rttm import Word
from postkws.formats.text import parse_number, parse_seconds, read_text
from postkws.hits import Track

# As in openai-whisper and faster-whisper, WhisperX, and whisper-timestamped.
_CONFIDENCE_KEYS = ("probability", "score", "confidence")


def read_whisper_json(path: Path) -> list[Word]:
    """Return the words in file order, on a track that has the file's name without ``.json``.

    Raises:
        InputError: if the file is malformed, or has text without word times.
    """
    try:
        document = json.loads(read_text(path))
        return list(_words(document, Track(path.stem, "1"), str(path)))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}:{error.lineno}: broken JSON ({error.msg}); write it again"
        ) from None
    except (KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"{path}: has no segments with timed words; run Whisper with --word_timestamps True"
        ) from None


def _words(document: Any, track: Track, place: str) -> Iterator[Word]:
    # OpenAI's service lists the words at the top, and not within their segments.
    if isinstance(document, dict):
        document = [document] if document.get("words") else document["segments"]
    for segment in document:
        end_s = parse_seconds(str(segment.get("start", 0)), place, "start")
        has_text = segment.get("text", "?").strip()
        for word in segment["words"] if has_text else segment.get("words") or ():
            # WhisperX gives no times to what it cannot align, such as numbers.
            start_s = parse_seconds(str(word.get("start", end_s)), place, "start")
            end_s = max(start_s, parse_seconds(str(word.get("end", start_s)), place, "end"))
            given = next((word[key] for key in _CONFIDENCE_KEYS if key in word), 1)
            confidence = parse_number(str(given), place, "probability")
            for text in (word["word"] if "word" in word else word["text"]).split():
                yield Word(track, start_s, end_s - start_s, text, confidence=confidence)
