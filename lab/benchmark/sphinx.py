"""PocketSphinx's keyword mode, with its own English model, on the same samples and keywords."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lab.benchmark.spotting import JoinedSet, Trial
from postkws.errors import InputError
from postkws.formats.text import write_lines
from postkws.spotting.spotter import Spot

RATE_HZ = 16000
_FRAME_S = 0.01


def sphinx_trial(speech: JoinedSet, threshold: float) -> Trial:
    """``threshold`` is kws_threshold. FOM needs one that lets 10 false alarms an hour through."""
    decoder = _decoder(speech, threshold)
    return speech.trial("PocketSphinx", lambda: _spots(decoder, speech))


def _decoder(speech: JoinedSet, threshold: float) -> Any:
    import pocketsphinx

    with tempfile.TemporaryDirectory() as name:
        lexicon, keywords = Path(name, "lexicon"), Path(name, "keywords")
        write_lines(lexicon, (" ".join([one.text, *one.typed_units]) for one in speech.keywords))
        write_lines(keywords, (one.text for one in speech.keywords))
        decoder = pocketsphinx.Decoder(
            lm=None, dict=str(lexicon), kws=str(keywords), kws_threshold=threshold, loglevel="FATAL"
        )
    if unknown := [one.text for one in speech.keywords if not decoder.lookup_word(one.text)]:
        raise InputError(f"{unknown[0]}: has a phone that PocketSphinx lacks; use CMUdict's phones")
    return decoder


def _spots(decoder: Any, speech: JoinedSet) -> Iterator[Spot]:
    """Give it whole utterances: it normalises them best, and slows down on a long list of hits."""
    for samples, origin_s in zip(speech.pieces, speech.starts_s, strict=False):
        decoder.start_utt()
        decoder.process_raw(samples.tobytes(), full_utt=True)
        decoder.end_utt()
        for hit in decoder.seg() or ():
            times_s = (
                origin_s + _FRAME_S * hit.start_frame,
                origin_s + _FRAME_S * (hit.end_frame + 1),
            )
            yield Spot(hit.word.strip(), "", 1, *times_s, hit.prob)
