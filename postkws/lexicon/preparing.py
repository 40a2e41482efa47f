"""Make a stored language from a lexicon, or from the words of some text."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from postkws.errors import InputError, some
from postkws.formats.kaldi.lexicon import Pronunciation, Pronunciations, read_lexicon, write_lexicon
from postkws.formats.text import read_lines, read_symbols, read_table, write_lines
from postkws.lexicon.espeak import find_voice
from postkws.lexicon.g2p import G2p
from postkws.lexicon.g2p_training import train_g2p
from postkws.lexicon.graphemes import is_letter, marks_in_rules
from postkws.lexicon.lang import LANG, NUM_TURNS, SILENCE, LangDirectory, UnitNames, speech_only
from postkws.lexicon.language import LanguageOptions
from postkws.lexicon.listed import ListedWords
from postkws.lexicon.pronouncer import Pronouncer
from postkws.lexicon.sounds import SOUNDS, is_sound, parse_ipa
from postkws.lexicon.spelling import TextNormalizer, is_tag, main_script, unspaced_script
from postkws.lexicon.word_lists import WordList
from postkws.store import Output, digest_of

log = logging.getLogger(__name__)

# So many of a list's words show which sounds the language has.
_SAMPLED_WORDS = 2000


def prepare_lang(
    out_dir: Path,
    *,
    lexicon: Path | None,
    text: Path | None,
    spelling: TextNormalizer,
    unit_names: UnitNames,
    grapheme_rules: Mapping[str, str],
    encoding: str = "",
    extra_text: Path | None = None,
    splits_letters: bool = False,
    sounds_of: str | None = None,
    vocabulary: Path | None = None,
    word_list: WordList | None = None,
    transcribed: Sequence[str] = (),
) -> None:
    """Store a phone lexicon with a G2P model; or, with no lexicon, spell out the words of text.

    A language of format version 1 stays as it is while its inputs do, so that nothing is retrained.

    Args:
        text: the training transcripts, as ``ID WORD...`` lines.
        extra_text: any running text, for the word models.
        splits_letters: as ``Pronouncer.splits``.
        sounds_of: with no lexicon, makes the units the universal model's sounds. It is the
            language's ISO code, or empty to go by its script alone.
        vocabulary: a decoder's words.txt. Any other word is out of vocabulary.
        word_list: words that the search of ``best`` and of the command knows besides. It is left
            out if the language's own words are in another script.
        transcribed: more text, which comes last and can be replaced by itself.

    Raises:
        InputError: if a file is malformed, or holds no word that can be said.
    """
    if not (lexicon or text or sounds_of is not None):
        raise InputError(f"{out_dir}: needs a lexicon or training transcripts; name one in conf")
    pronouncer = None if lexicon else Pronouncer(grapheme_rules, splits=splits_letters)
    if pronouncer and sounds_of is not None:
        pronouncer = _sound_speller(grapheme_rules, sounds_of)

    def output_for(
        own: TextNormalizer, own_pronouncer: Pronouncer | None, is_kept: bool = False
    ) -> Output:
        options = {**_info(own, unit_names, own_pronouncer), "encoding": encoding}
        if word_list and not is_kept:
            options["word_list"] = digest_of(word_list)
        if transcribed:
            options["transcribed"] = digest_of(transcribed)
        inputs = [lexicon, text, *filter(None, [extra_text, vocabulary])]
        return Output(out_dir, LANG, options, inputs, is_trained=is_kept)

    if (output := output_for(spelling, pronouncer)).is_current():
        return
    table = read_table(text, encoding) if text else {}
    texts = [table[name].text for name in sorted(table)]
    first_version = replace(spelling, version=1), pronouncer and replace(pronouncer, splits=False)
    if not spelling.letter_marks and output_for(*first_version, is_kept=True).is_current():
        _compare_spellings(texts, first_version[0], spelling.fitted(texts), out_dir)
        return
    more = [line.text for line in read_lines(extra_text, encoding)] if extra_text else []
    written = read_lexicon(lexicon, encoding) if lexicon else {}
    marks = spelling.letter_marks + (marks_in_rules(pronouncer.rules) if pronouncer else "")
    spelling = replace(spelling, letter_marks=marks).fitted(texts or [*more, *transcribed], written)
    spoken, others = (list(map(spelling.words, lines)) for lines in (texts, more))
    heard = {tuple(words) for words in spoken}
    sentences = spoken + [words for words in others if words and tuple(words) not in heard]
    turns = list(filter(None, map(spelling.words, transcribed)))
    sentences += turns
    counts = Counter(word for words in sentences for word in words)
    if word_list and main_script(counts or written) not in ("", word_list.script):
        log.info("%s: is left out, as your words are in another script", word_list.name)
        word_list = None
    if pronouncer:
        pronouncer, entries = _spelt(pronouncer, spelling, spoken, counts, word_list)
    else:
        entries = _pooled(written, spelling, unit_names)
    units = {unit for variants in entries.values() for units in variants for unit in units}
    if vocabulary:
        entries = _within(entries, vocabulary, spelling)
    units |= set(pronouncer.inventory if pronouncer else ())
    if not speech_only(entries) and (lexicon or text or extra_text):
        raise InputError(f"{lexicon or text or extra_text}: holds no spoken word; check the file")
    with output.writing() as work_dir:
        write_lexicon(work_dir / "lexicon.txt", entries)
        write_lines(work_dir / "sentences.txt", map(" ".join, sentences))
        if lexicon:
            train_g2p(speech_only(entries), work_dir)
        output.info.update(_info(spelling, unit_names, pronouncer))
        output.info["units"] = [SILENCE, *sorted(units - {SILENCE})]
        if turns:
            output.info[NUM_TURNS] = len(turns)
        if word_list:
            said = _pronounced(word_list, spelling, pronouncer, work_dir)
            ListedWords.of(word_list, said, output.info["units"]).write(work_dir)
            output.info["word_list"] = word_list.name
        log.info("%s: %d words, %d units", out_dir, len(entries), len(output.info["units"]))
        _account(counts, entries, work_dir, out_dir)
    if pronouncer:
        _hint_at_marks(texts or more, spelling, out_dir)
    if script := unspaced_script(counts):
        log.warning(
            "the text is %s with no spaces between its words, so it teaches no word; cut it into "
            "words with a word segmenter such as ICU's",
            script,
        )


def prepare_sound_lang(language: LanguageOptions, out_dir: Path) -> None:
    """Store a language whose units are the universal model's sounds.

    Raises:
        InputError: if the code, a rule or the text is faulty.
    """
    prepare_lang(
        out_dir,
        lexicon=None,
        text=None,
        spelling=language.spelling(),
        unit_names=UnitNames(),
        grapheme_rules=language.read_rules(),
        encoding=language.encoding,
        extra_text=language.text_path,
        sounds_of=language.code or "",
        word_list=language.word_list,
        transcribed=language.transcribed or (),
    )


def with_other_text(lang: LangDirectory, sentences: Sequence[list[str]], out_dir: Path) -> None:
    """Store a language with the same units, whose text and spelt words are only these."""
    output = Output(out_dir, LANG, {"sentences": digest_of(sentences)}, [lang.stored])
    if output.is_current():
        return
    words = {word for words in sentences for word in words} if lang.pronouncer else lang.lexicon
    with output.writing() as work_dir:
        lang.stored.copy_to(work_dir)
        LANG.marker(work_dir).unlink()
        write_lexicon(
            work_dir / "lexicon.txt", {w: v for w, v in lang.lexicon.items() if w in words}
        )
        write_lines(work_dir / "sentences.txt", map(" ".join, sentences))
        output.info.update(lang.stored.info)


def _info(
    spelling: TextNormalizer, names: UnitNames, pronouncer: Pronouncer | None
) -> dict[str, Any]:
    own = pronouncer.info() if pronouncer else {"grapheme_rules": None}
    return {"spelling": spelling.record(), **asdict(names), **own}


def _sound_speller(rules: Mapping[str, str], language: str) -> Pronouncer:
    for letters, said in rules.items():
        if strange := [one for one in parse_ipa(said.replace("+", " ")) if not is_sound(one)]:
            raise InputError(f"the rule '{letters}:{said}': '{strange[0]}' is not IPA; mend it")
    voice = find_voice(language) if language else ""
    if language and not voice:
        log.warning(
            "eSpeak NG has no good voice for the language %s, so its script is read in the usual "
            "way; rules correct that",
            language,
        )
    return Pronouncer(rules, inventory=SOUNDS, voice=voice, is_unsure=True)


def _pooled(lexicon: Pronunciations, spelling: TextNormalizer, names: UnitNames) -> Pronunciations:
    entries: Pronunciations = {}
    for word, variants in lexicon.items():
        known = entries.setdefault(spelling.normalize(word).replace(" ", "") or word, [])
        known[:] = dict.fromkeys([*known, *(tuple(map(names.unit, units)) for units in variants)])
    return entries


def _within(entries: Pronunciations, vocabulary: Path, spelling: TextNormalizer) -> Pronunciations:
    decoded = set(map(spelling.normalize, read_symbols(vocabulary).values()))
    kept = {word: variants for word, variants in entries.items() if word in decoded}
    if not speech_only(kept):
        raise InputError(f"{vocabulary}: has no word of the lexicon; give the lattices' words.txt")
    return kept


def _spelt(
    pronouncer: Pronouncer,
    spelling: TextNormalizer,
    spoken: list[list[str]],
    counts: Counter[str],
    word_list: WordList | None,
) -> tuple[Pronouncer, Pronunciations]:
    """Spell out each word that is all letters; numbers and symbols do not show their sound.

    Letters become units only if the transcripts have them, as only those can be trained.
    """
    rules = {spelling.normalize(letters): to for letters, to in pronouncer.rules.items()}
    pronouncer = replace(
        pronouncer, rules=rules | dict(pronouncer.rules), letter_marks=spelling.letter_marks
    )
    heard = counts if pronouncer.inventory else Counter(word for words in spoken for word in words)
    sample = Counter({word: count for word, count in heard.items() if not is_tag(word)})
    if word_list and pronouncer.inventory:
        sample.update(word_list.words[:_SAMPLED_WORDS])
    pronouncer = pronouncer.fitted(sample)
    named = {unit for units in rules.values() for unit in units.split("+")} | set(
        pronouncer.letter_marks
    )
    spelt = {word: pronouncer.units(word) for word in counts if not is_tag(word)}
    sayable = (spelt.get(word, ()) for word in heard)
    known = set(pronouncer.inventory) or {
        unit
        for units in sayable
        if all(one in named or is_letter(one[0]) for one in units)
        for unit in units
    }
    return pronouncer, {
        w: [units] for w, units in spelt.items() if units and known.issuperset(units)
    }


def _pronounced(
    word_list: WordList, spelling: TextNormalizer, pronouncer: Pronouncer | None, work_dir: Path
) -> list[Pronunciation]:
    words = [spelling.normalize(word) for word in word_list.words]
    if pronouncer:
        return [pronouncer.units(word) for word in words]
    g2p = G2p(work_dir)
    guesses = g2p.predict([word for word in words if g2p.letters.issuperset(word)], 1)
    return [next(iter(guesses.get(word, [])), ()) for word in words]


def _account(counts: Counter[str], entries: Pronunciations, work_dir: Path, out_dir: Path) -> None:
    """List the text's tags, and its words that the lexicon lacks."""
    others = {word: count for word, count in counts.most_common() if word not in entries}
    kinds = {word: "tag" if is_tag(word) else "not in the lexicon" for word in others}
    write_lines(work_dir / "other_words.txt", (f"{w}\t{n}\t{kinds[w]}" for w, n in others.items()))
    if others:
        num_tags = sum(count for word, count in others.items() if is_tag(word))
        log.info(
            "%s: of %d running words, %d are tags and %d are not in the lexicon (%s)",
            *(out_dir / "other_words.txt", counts.total(), num_tags),
            *(sum(others.values()) - num_tags, some(list(others))),
        )


def _hint_at_marks(texts: Sequence[str], spelling: TextNormalizer, out_dir: Path) -> None:
    """Speak up where a mark that many orthographies use as a letter was taken for punctuation."""
    tokens = [token for text in texts for token in spelling.normalize(text).split()]
    for mark in sorted(set(":'") - set(spelling.letter_marks)):
        marked = [token for token in tokens if mark in (token[0], token[-1]) and token != mark]
        if len(marked) > 0.02 * len(tokens):
            log.warning(
                "%s: the mark %s in %s is read as punctuation; if it is a letter, name it in "
                "letter_marks",
                *(out_dir, mark, some(list(dict.fromkeys(marked)))),
            )


def _compare_spellings(
    texts: Sequence[str], own: TextNormalizer, new: TextNormalizer, out_dir: Path
) -> None:
    if odd := sorted({w for text in texts for w in own.words(text) if new.words(w) != [w]}):
        log.warning(
            "%s: keeps its older spelling rules, which leave punctuation in %s; delete it to take "
            "today's, and the model is then trained again",
            *(out_dir, some(odd)),
        )
