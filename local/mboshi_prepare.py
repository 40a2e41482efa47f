#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Make train, dev and eval sets, word times and keywords from the Mboshi corpus's repository.

Example: local/mboshi_prepare.py data/download/mboshi data/mboshi/source
"""

import random
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from postkws import cli
from postkws.corpus.source import SOURCE, write_set
from postkws.errors import InputError
from postkws.formats.kaldi.datadir import Utterance
from postkws.formats.text import read_lines, read_text, write_lines
from postkws.store import Output

CLIPS = "full_corpus_newsplit/all"
WORD_TIMES = "ZRC_scoring/mboshi/mboshi.wrd"
SPLIT_FILE = Path(__file__).with_name("mboshi_split.txt")
SET_OF_LETTER = {"t": "train", "d": "dev", "e": "eval"}
KEYWORDS_OF_A_KIND = 400
MIN_KEYWORD_LETTERS = 4


def read_sets(repository: Path) -> dict[str, list[Utterance]]:
    clips = sorted((repository / CLIPS).glob("*.wav"), key=lambda path: path.stem)
    letters = "".join(line.text for line in read_lines(SPLIT_FILE) if line.text[0] != "#")
    if len(clips) != len(letters):
        raise InputError(
            f"{repository / CLIPS}: has {len(clips)} clips and not {len(letters)}; give a whole "
            "copy of the corpus, or a corpus_dir that does not exist yet, and run from stage 0"
        )
    sets: dict[str, list[Utterance]] = {name: [] for name in SET_OF_LETTER.values()}
    for clip, letter in zip(clips, letters, strict=True):
        if letter in SET_OF_LETTER:
            text = read_text(clip.with_suffix(".mb.cleaned")).strip()
            speaker = clip.stem.partition("_")[0]
            sets[SET_OF_LETTER[letter]].append(Utterance.whole(clip.stem, str(clip), text, speaker))
    return sets


def reference_lines(word_times: Path, utterances: list[Utterance]) -> Iterator[str]:
    """The corpus's alignments lack some tone marks, so the words are those of the transcripts."""
    spans_s = defaultdict(list)
    for line in read_lines(word_times):
        clip, start, end, word = line.text.split()
        if word != "SIL":
            spans_s[clip].append((float(start), float(end)))
    for utterance in utterances:
        words = (utterance.text or "").split()
        if len(words) != len(spans_s[utterance.name]):
            raise InputError(f"{word_times}: {utterance.name} has other words; get the corpus anew")
        for word, (start_s, end_s) in zip(words, spans_s[utterance.name], strict=True):
            times = f"{start_s:.3f} {end_s - start_s:.3f}"
            yield f"LEXEME {utterance.name} 1 {times} {word} lex {utterance.speaker} <NA>"


def draw_words(train: list[Utterance], searched: list[Utterance]) -> list[str]:
    """Draw as many words that the training transcripts lack as words that they have."""
    known = {word for utterance in train for word in (utterance.text or "").split()}
    said = {word for utterance in searched for word in (utterance.text or "").split()}
    long_enough = {word for word in said if len(word) >= MIN_KEYWORD_LETTERS}
    rng, keywords = random.Random(0), []
    for pool in (long_enough & known, long_enough - known):
        keywords += rng.sample(sorted(pool), min(len(pool), KEYWORDS_OF_A_KIND))
    return sorted(keywords)


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("repository", type=Path, help="a checkout of the corpus")
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    sets = read_sets(args.repository)
    searched = sets["dev"] + sets["eval"]
    with Output(args.out_dir, SOURCE, {}, []).writing() as work_dir:
        for name, utterances in sets.items():
            write_set(args.out_dir / name, utterances)
        write_lines(work_dir / "ref.rttm", reference_lines(args.repository / WORD_TIMES, searched))
        write_lines(work_dir / "keywords.txt", draw_words(sets["train"], searched))


if __name__ == "__main__":
    cli.run(main)
