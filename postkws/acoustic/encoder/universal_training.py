"""Train the universal head on sources in many languages."""

import logging
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from postkws.acoustic.align.first_labels import TrainingSpeech
from postkws.acoustic.encoder.augmentation import Augmenter, untrained_head
from postkws.acoustic.encoder.fitting import fit_layers
from postkws.acoustic.encoder.head import Head
from postkws.acoustic.encoder.mels import RATE_HZ
from postkws.acoustic.encoder.registry import WHISPER_BASE
from postkws.acoustic.encoder.runtime import Encoder
from postkws.acoustic.encoder.universal import UNITS, UniversalHead
from postkws.acoustic.features import make_features
from postkws.acoustic.gaussians import STATES_PER_UNIT
from postkws.corpus.reading import read_source
from postkws.corpus.sets import load_utterances, prepare_data
from postkws.corpus.source import write_set
from postkws.errors import InputError, some
from postkws.formats.datadir import Utterance
from postkws.formats.lexicon import Pronunciations, write_lexicon
from postkws.jobs.launch import Runner
from postkws.jobs.local import num_cores
from postkws.jobs.worker import Job
from postkws.lexicon.espeak import find_voice
from postkws.lexicon.lang import Lang, UnitNames
from postkws.lexicon.preparing import prepare_lang
from postkws.lexicon.sounds import SOUNDS
from postkws.lexicon.speller import Speller
from postkws.lexicon.spelling import Spelling
from postkws.progress import progress_bar

log = logging.getLogger(__name__)

LEFT_OUT_FILE, ALL_FILE = "left_out.npz", "all.npz"
_NUM_ALTERED = 1.7
_STEPS = {LEFT_OUT_FILE: 2500, ALL_FILE: 4000}


def language_of(source: Path) -> str:
    """Return the ISO code at the start of a source's name."""
    return source.name.partition("-")[0]


def train_universal(sources: Sequence[Path], left_out: Collection[str], out_dir: Path) -> None:
    """Write two heads: one that has not heard the languages ``left_out``, then one that has.

    Args:
        sources: data directories of whole files, each named ``CODE-NAME`` by its language.

    Raises:
        InputError: if the sources lack one of the sounds.
    """
    data_dir, lang_dir, features_dir = (out_dir / name for name in ("data", "lang", "features"))
    _pool(sources, out_dir)
    if missing := sorted(set(UNITS) - set(Lang(lang_dir).units)):
        raise InputError(f"no source has the sounds {some(missing)}; add a language that does")
    make_features(data_dir, features_dir, RATE_HZ, Runner(num_cores()))
    speech = TrainingSpeech(Job.alone(out_dir), str(data_dir), str(lang_dir), str(features_dir), 0)
    encoder, utterances = Encoder(WHISPER_BASE.build_graph(), RATE_HZ), load_utterances(data_dir)
    scaling, layers = untrained_head(encoder, utterances), None
    augmenter = Augmenter(WHISPER_BASE, encoder, scaling, out_dir / "encoded", seed=0)
    with progress_bar("encoding") as show:
        encoded = augmenter.encode(utterances, _NUM_ALTERED, show)
    rng = np.random.default_rng(0)
    for file, num_steps in _STEPS.items():
        is_unheard = [
            file == LEFT_OUT_FILE and language_of(Path(n)) in left_out for n in speech.names
        ]
        unheard = np.array(speech.names)[is_unheard].tolist()
        with progress_bar("training") as show:
            layers = fit_layers(encoded, speech, layers, num_steps, rng, show, left_out=unheard)
        labels = speech.labels[~np.repeat(is_unheard, speech.lengths) & (speech.labels >= 0)]
        units = labels // STATES_PER_UNIT
        counts = np.bincount(units, minlength=len(UNITS))
        runs = np.bincount(units[np.diff(units, prepend=-1) != 0], minlength=len(UNITS))
        trained = Head({**scaling.scales, **layers})
        UniversalHead(trained, counts, (counts + 7) / (runs + 1)).save(out_dir / file, WHISPER_BASE)


def _pool(sources: Sequence[Path], out_dir: Path) -> None:
    """Join the sources into one set, in which each word is marked with its language."""
    utterances: list[Utterance] = []
    lexicon: Pronunciations = {}
    for source in sources:
        language, own = language_of(source), read_source(source)
        speller, before = Speller(inventory=SOUNDS, voice=find_voice(language)), len(utterances)
        for one in own:
            said = {f"{language}_{w}": speller.units(w) for w in Spelling().words(one.text or "")}
            if said and all(units and set(units) <= set(SOUNDS) for units in said.values()):
                lexicon |= {word: [units] for word, units in said.items()}
                text = " ".join(f"{language}_{word}" for word in Spelling().words(one.text or ""))
                utterances.append(Utterance.whole(f"{source.name}-{one.name}", one.audio, text))
        log.info("%s: %d of %d utterances can be said", source, len(utterances) - before, len(own))
    write_set(out_dir / "source", utterances)
    write_lexicon(out_dir / "source/lexicon.txt", lexicon)
    prepare_data(out_dir / "source", out_dir / "data")
    prepare_lang(
        out_dir / "lang",
        lexicon=out_dir / "source/lexicon.txt",
        text=None,
        spelling=Spelling(),
        unit_names=UnitNames(),
        grapheme_rules={},
    )
