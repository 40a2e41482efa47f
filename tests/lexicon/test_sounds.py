"""Units for any script, sounds for the universal head, and G2P."""

import itertools
import math

import pytest

from postkws.errors import InputError
from postkws.lexicon.espeak import find_voice
from postkws.lexicon.g2p import G2p
from postkws.lexicon.g2p_automaton import Automaton
from postkws.lexicon.g2p_training import align_letters, train_g2p
from postkws.lexicon.language import LanguageOptions
from postkws.lexicon.pronouncer import Pronouncer
from postkws.lexicon.sounds import SOUNDS, nearest
from postkws.lexicon.spelling import TextNormalizer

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
    assert Pronouncer(splits=True).units(word) == tuple(units.split())


def test_whole_scripts_need_few_units():
    hangul = map(chr, range(0xAC00, 0xD7A4))
    for signs, most in ((ETHIOPIC, 50), (hangul, 55)):
        assert len({unit for sign in signs for unit in Pronouncer(splits=True).units(sign)}) <= most


def test_only_a_common_accent_makes_a_unit_of_its_own():
    pronouncer = Pronouncer(splits=True).fitted({"ká": 100, "kɛ́": 50, "kò": 2, "ko": 9})
    assert pronouncer.units("káɛ́òɔ̂") == ("k", "á", "ɛ́", "o", "ɔ")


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
        ("sw", {}, "ng'ombe", "ŋ o m b e"),
        ("sw", {}, "kungʼoa", "k u ŋ o a"),
        ("", {}, "ng'ombe", "ŋ o m b e"),
        ("cs", {}, "vlk", "v l k"),
        ("cs", {}, "v", "v"),
        ("cs", {}, "krk", "k r k"),
        ("ru", {}, "с", "s"),
        ("pl", {}, "w", "v"),
        ("en", {}, "str", "s t ɹ"),
        ("en", {}, "mr", "m ɪ s t ə ɹ"),
        ("es", {}, "xi", "s i"),
        ("es", {}, "mil", "m i l"),
        ("es", {}, "niño-s", "n i ɲ o s"),
        ("vi", {}, "má", "m a"),
        ("cmn", {}, "má", "m a"),
        ("tn", {}, "gape", "ɡ a p e"),
        ("fo", {}, "gape", "ɡ a p e"),
        ("cs", {"ř": "r+ʒ"}, "přijde", "p r ʒ i j d e"),
        ("cs", {"x": "ʃ", "ý$": ""}, "dixový", "ɟ i ʃ o v"),
        ("ko", {}, "티나", "t i n a"),
        ("hr", {}, "mama", "m a m a"),
        ("qu", {}, "rikushun", "r i k u ʃ u n"),
        ("en", {"th": "t"}, "thinking", "t ɪ ŋ k ɪ ŋ"),
        ("ja", {}, "食べる", "食"),
    ],
)
def test_spelling_becomes_sounds(language, rules, word, sounds):
    pronouncer = Pronouncer(rules, inventory=SOUNDS, voice=language and find_voice(language))
    assert pronouncer.units(word) == tuple(sounds.split())


@pytest.mark.parametrize("language", ["", "ms"])
@pytest.mark.parametrize("word", ["anaknya", "nyama", "tanga", "tang", "syn", "lysa", "lasy"])
def test_a_rule_leaves_the_reading_of_its_neighbours_alone(language, word):
    def readings(rules):
        voice = language and find_voice(language)
        return Pronouncer(rules, inventory=SOUNDS, voice=voice, is_unsure=True).readings(word)

    plain = Pronouncer(inventory=SOUNDS).units(word)
    assert Pronouncer({"a": "a", "s": "s"}, inventory=SOUNDS).units(word) == plain
    assert plain in readings({"a": "a", "s": "s"})


def test_the_scripts_reading_and_a_reduced_one_stand_beside_the_voices():
    def readings(language, word):
        voice = language and find_voice(language)
        weights = Pronouncer(inventory=SOUNDS, voice=voice, is_unsure=True).readings(word)
        assert sum(weights.values()) == pytest.approx(1)
        return ["".join(units) for units in weights]

    assert readings("ms", "apa") == ["apə", "apa"]
    assert readings("am", "ኢትዮጵያ")[:2] == ["itɪjopɪja", "itjopja"]
    assert readings("", "nanginsun") == ["naŋɡinsun", "naŋinsun"]
    assert readings("sw", "kitabu") == ["kitabu"]
    assert "kitab" in readings("ps", "کتاب")
    assert "jaktubun" in readings("ar", "يكتبون")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("ni=ta=kuja", "ni-ta-kuja"),
        ("s<um>ulat <um>alis la~lakad", "s-um-ulat um-alis la-lakad"),
        ("a= traus =rā", "a traus rā"),
        ("so <noise> x = 2", "so <noise> x = 2"),
    ],
)
def test_morpheme_marks_are_silent_as_a_hyphen_is(text, words):
    assert TextNormalizer().words(text) == words.split()
    assert TextNormalizer(letter_marks="=").words("=oa") == ["=oa"]


def test_a_code_with_a_region_keeps_its_rules_of_case():
    assert LanguageOptions("tr-TR").spelling().words("IŞIK") == ["ışık"]


def test_a_missing_sound_takes_its_nearest():
    assert Pronouncer(inventory=SOUNDS).typed(["ˈɓaːt͡ʃʰʊ̃q"]) == ("b", "a", "tʃ", "u", "k")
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
