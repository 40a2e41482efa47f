"""Units for any script, sounds for the universal head, and G2P."""

import itertools
import math

import pytest

from postkws.errors import InputError
from postkws.lexicon.espeak import find_voice
from postkws.lexicon.g2p import G2p
from postkws.lexicon.g2p_automaton import Automaton
from postkws.lexicon.g2p_training import align_letters, train_g2p
from postkws.lexicon.sounds import SOUNDS, nearest
from postkws.lexicon.speller import Speller

ETHIOPIC = [chr(code) for code in range(0x1200, 0x1358) if chr(code).isalpha()]


@pytest.mark.parametrize(
    ("word", "units"),
    [
        ("ሰላም", "s ə l a m"),
        ("한국어", "ㅎ ㅏ ㄴ ㄱ ㅜ ㄱ ㅓ"),
        ("नमस्ते", "न a म a स त ए"),
        ("किताब", "क इ त आ ब"),
        ("தமிழ்", "த a ம இ ழ"),
        ("ひらがな", "h i r a g a n a"),
        ("ᏣᎳᎩ", "ts a l a g i"),
    ],
)
def test_syllabic_signs_are_split_into_sounds(word, units):
    assert Speller(splits=True).units(word) == tuple(units.split())


def test_whole_scripts_need_few_units():
    hangul = map(chr, range(0xAC00, 0xD7A4))
    for signs, most in ((ETHIOPIC, 50), (hangul, 55)):
        assert len({unit for sign in signs for unit in Speller(splits=True).units(sign)}) <= most


def test_only_a_common_accent_makes_a_unit_of_its_own():
    speller = Speller(splits=True).fitted({"ká": 100, "kɛ́": 50, "kò": 2, "ko": 9})
    assert speller.units("káɛ́òɔ̂") == ("k", "á", "ɛ́", "o", "ɔ")


@pytest.mark.parametrize(
    ("language", "rules", "word", "sounds"),
    [
        ("swh", {}, "chakula", "tʃ a k u l a"),
        ("cs", {}, "dítě", "ɟ i c e"),
        ("cs", {"^dítě$": "d+i+t"}, "dítě", "d i t"),
        ("mdw", {}, "nyámε", "ɲ a m ɛ"),
        ("mdw", {"bh": "β", "ω": "ɔː"}, "bhω", "v ɔ"),
        ("", {}, "привет", "p r i v e t"),
        ("sw", {}, "ሰላም", "s ə l a m"),
    ],
)
def test_spelling_becomes_sounds(language, rules, word, sounds):
    speller = Speller(rules, inventory=SOUNDS, voice=language and find_voice(language))
    assert speller.units(word) == tuple(sounds.split())


def test_a_missing_sound_takes_its_nearest():
    assert Speller(inventory=SOUNDS).typed(["ˈɓaːt͡ʃʰʊ̃q"]) == ("b", "a", "tʃ", "u", "k")
    assert [nearest(sound, ("p", "s", "n", "i", "a")) for sound in "bʃŋeɑ"] == [*"psnia"]
    with pytest.raises(InputError, match="no ISO 639 code"):
        find_voice("swahili")


LEXICON = {
    "".join(parts): [
        tuple(
            " ".join(parts)
            .replace("x", "k s")
            .replace("ha", "a")
            .replace("sh", "S")
            .replace("ka", "k a")
            .replace("mi", "m i")
            .split()
        )
    ]
    for parts in itertools.product(["ka", "mi", "x", "sh", "o"], repeat=3)
}


def test_letters_align_with_none_one_or_two_phones():
    entries = [(word, units) for word, (units,) in LEXICON.items()]
    found = next(one for one in align_letters(entries) if "".join(c for c, _ in one) == "xosh")
    assert found[:2] == [("x", ("k", "s")), ("o", ("o",))]
    assert found[2][1] + found[3][1] == ("S",)


def test_each_state_of_the_ngram_has_a_proper_distribution(tmp_path):
    train_g2p(LEXICON, tmp_path)
    model = Automaton.load(tmp_path)
    costs, size = (
        dict(zip(model.keys.tolist(), model.costs.tolist(), strict=True)),
        len(model.graphones),
    )

    def cost(state, graphone):
        if state * size + graphone in costs:
            return costs[state * size + graphone]
        return model.backoff_costs[state] + cost(int(model.backoff_targets[state]), graphone)

    for state in range(0, len(model.final_costs), 7):
        assert sum(math.exp(-cost(state, g)) for g in range(1, size)) == pytest.approx(1, abs=1e-4)
    assert G2p(tmp_path).predict(["shomixka"], 1) == {"shomixka": [tuple("Somikska")]}
