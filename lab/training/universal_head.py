"""Train the universal head on sources in many languages."""

import logging
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from postkws.acoustic.align.hmm import UNKNOWN, WordUnits
from postkws.acoustic.align.labelled import LabelledSpeech
from postkws.acoustic.encoder.augmentation import Augmenter, untrained_head
from postkws.acoustic.encoder.encoded import EncodedSpeech, EncodedUtterance
from postkws.acoustic.encoder.fitting import fit_layers
from postkws.acoustic.encoder.head import Head
from postkws.acoustic.encoder.mels import RATE_HZ
from postkws.acoustic.encoder.registry import WHISPER_BASE, EncoderSpec
from postkws.acoustic.encoder.runtime import Encoder
from postkws.acoustic.encoder.universal import UNITS, UniversalHead, universal_files
from postkws.acoustic.gaussians import STATES_PER_UNIT
from postkws.acoustic.network.optimize import PEAK_LEARNING_RATE
from postkws.corpus.sets import load_utterances, prepare_data
from postkws.formats.kaldi.datadir import Utterance
from postkws.lexicon.espeak import find_voice
from postkws.lexicon.lang import number_units
from postkws.lexicon.language import LanguageOptions
from postkws.lexicon.pronouncer import Pronouncer
from postkws.lexicon.sounds import SOUNDS
from postkws.lexicon.spelling import is_tag
from postkws.progress import reporting

log = logging.getLogger(__name__)

# A source of up to so many minutes is encoded twice more in other voices, and a longer one once.
_SHORT_SOURCE_MINUTES = 15
# A source's share of the batches goes by this power of its length.
_LENGTH_EXPONENT = 0.5
# A sound's mean length starts from one occurrence of so many frames.
_USUAL_FRAMES = 7
_GOING_ON_RATE = 2.5e-3


def language_of(source: Path) -> LanguageOptions:
    """Return a source's language: the ISO code at the start of its name, and its file of rules."""
    rules_file = source / "rules"
    return LanguageOptions(
        source.name.partition("-")[0], str(rules_file) if rules_file.exists() else ""
    )


class UniversalTrainer:
    """Encodes the sources, and aligns them with the head that ships for the default encoder.

    Args:
        sources: data directories, each named ``CODE-NAME`` by its language.
        work_dir: keeps the encoded speech, so that another run need not encode it again.

    Raises:
        InputError: if a source is faulty, or the encoder's weights cannot be had.
    """

    def __init__(self, spec: EncoderSpec, sources: Sequence[Path], work_dir: Path) -> None:
        sets: dict[Path, list[Utterance]] = {}
        words: dict[str, list[WordUnits]] = {}
        self._source_of: dict[str, str] = {}
        self._weight_of_source: dict[str, float] = {}
        for source in sources:
            prepare_data(source, work_dir / "data" / source.name)
            sets[source] = utterances = load_utterances(work_dir / "data" / source.name)
            for name, units in _pronounced(utterances, language_of(source)).items():
                words[f"{source.name}/{name}"] = units
                self._source_of[f"{source.name}/{name}"] = source.name
            minutes = _minutes(utterances)
            encoded_minutes = minutes * (1 + _num_altered(spec, utterances))
            self._weight_of_source[source.name] = minutes**_LENGTH_EXPONENT / encoded_minutes
        self._encoded, self._scales = _encoded(spec, sets, work_dir / "encoded")
        for_aligning, _ = _encoded(
            replace(WHISPER_BASE, altered_share=0), sets, work_dir / "encoded"
        )
        self._speech = LabelledSpeech(words, UNITS, self._encoded.num_frames)
        log.info("Aligning %.1f hours", self._speech.lengths.sum() / 360_000)
        aligner = UniversalHead.load(WHISPER_BASE).head
        self._speech.realign(
            aligner.predict(for_aligning.original(name)) for name in self._speech.names
        )

    def train(
        self, num_updates: int, left_out: Collection[str] = (), start: UniversalHead | None = None
    ) -> UniversalHead:
        """Train a head, which realigns all the speech on its way, and then goes on by MMI.

        Args:
            left_out: the names of sources not to learn from.
            start: a head to go on from, in place of random weights.
        """
        weights = {
            name: 0.0 if source in left_out else self._weight_of_source[source]
            for name, source in self._source_of.items()
        }
        layers = start.head.layers if start else None
        with reporting("training") as show:
            layers = fit_layers(
                self._encoded,
                self._speech,
                layers,
                num_updates,
                np.random.default_rng(0),
                show,
                peak_rate=_GOING_ON_RATE if start else PEAK_LEARNING_RATE,
                weights=weights,
                ends_with_mmi=True,
            )
        taught = [number for number, name in enumerate(self._speech.names) if weights[name]]
        frame_counts, average_frames = self._lengths(taught)
        head = Head({**self._scales, **layers})
        return UniversalHead(head, frame_counts, average_frames, self._sound_pairs(taught))

    def _lengths(self, utterances: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """Return each sound's frames in all, and in a mean occurrence."""
        frame_counts, occurrences = np.zeros(len(UNITS)), np.zeros(len(UNITS))
        all_labels = self._speech.split(self._speech.labels)
        for labels in (all_labels[number] for number in utterances):
            units = labels[labels != UNKNOWN] // STATES_PER_UNIT
            frame_counts += np.bincount(units, minlength=len(UNITS))
            starts = np.diff(units, prepend=-1) != 0
            occurrences += np.bincount(units[starts], minlength=len(UNITS))
        return frame_counts, (frame_counts + _USUAL_FRAMES) / (occurrences + 1)

    def _sound_pairs(self, utterances: list[int]) -> np.ndarray:
        """Count the pairs of neighbours in the words' first readings, with all sources alike."""
        edge = len(UNITS)
        counts_of: dict[str, np.ndarray] = defaultdict(lambda: np.zeros((edge + 1, edge + 1)))
        for number in utterances:
            counts = counts_of[self._source_of[self._speech.names[number]]]
            for readings in filter(None, self._speech.words[number]):
                string = [edge, *readings[0], edge]
                np.add.at(counts, (string[:-1], string[1:]), 1)
        shares = [counts / max(1, counts.sum()) for counts in counts_of.values()]
        return 1000 * np.mean(shares, axis=0)


def _encoded(
    spec: EncoderSpec, sets: Mapping[Path, Sequence[Utterance]], cache_dir: Path
) -> tuple[EncodedSpeech, dict[str, np.ndarray]]:
    """Return all sources' speech as a head's inputs, and the scaling of those.

    An encoder that has a head keeps that head's scaling, and with it all that is in the cache.
    """
    encoder = Encoder(spec.build_graph(), RATE_HZ)
    if universal_files(spec).head.exists():
        scaling = UniversalHead.load(spec).head
    else:
        scaling = untrained_head(encoder, [utterances[0] for utterances in sets.values()])
    augmenter = Augmenter(spec, encoder, scaling, cache_dir, seed=0)
    variants: list[EncodedUtterance] = []
    for source, utterances in sets.items():
        with reporting(f"encoding {source.name}") as show:
            own = augmenter.encode(utterances, _num_altered(spec, utterances), show).variants
        variants += [one._replace(name=f"{source.name}/{one.name}") for one in own]
    return EncodedSpeech(variants), scaling.scales


def _minutes(utterances: Sequence[Utterance]) -> float:
    return sum(utterance.duration_s for utterance in utterances) / 60


def _num_altered(spec: EncoderSpec, utterances: Sequence[Utterance]) -> float:
    return spec.altered_share * (2 if _minutes(utterances) <= _SHORT_SOURCE_MINUTES else 1)


def _pronounced(
    utterances: Sequence[Utterance], language: LanguageOptions
) -> dict[str, list[WordUnits]]:
    """Return each utterance's words as all their readings. One that cannot be said has none."""
    spelling, voice = language.spelling(), find_voice(language.code or "")
    pronouncer = Pronouncer(language.read_rules(), inventory=SOUNDS, voice=voice, is_unsure=True)
    texts = {utterance.name: spelling.words(utterance.text or "") for utterance in utterances}
    vocabulary = {word for words in texts.values() for word in words if not is_tag(word)}
    readings = {
        word: [units for units in pronouncer.readings(word) if units] for word in vocabulary
    }
    numbered = number_units(readings, UNITS)
    return {name: [numbered.get(word, []) for word in words] for name, words in texts.items()}
