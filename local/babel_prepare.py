#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Make a lexicon and Kaldi data directories from an IARPA Babel language pack.

Example: local/babel_prepare.py --lexicon PACK/conversational/reference_materials/lexicon.txt \\
           --set train=PACK/conversational/training --list train=train.LimitedLP.list \\
           --set eval=PACK/conversational/dev data/babel_turkish/source
"""

from collections.abc import Container
from pathlib import Path

from postkws import cli
from postkws.corpus.folders import find_audio
from postkws.corpus.source import SOURCE, write_set
from postkws.errors import Faults, InputError, some
from postkws.formats.kaldi.datadir import Utterance
from postkws.formats.kaldi.lexicon import write_lexicon
from postkws.formats.nist import babel
from postkws.formats.text import read_lines
from postkws.hits import Track
from postkws.store import Output


def listed_recordings(subset: Path) -> list[str]:
    """Read a list of names, or take the names of the transcripts in a folder."""
    if subset.is_dir():
        return sorted(path.stem for path in subset.rglob("*.txt"))
    return sorted({Path(line.text).stem for line in read_lines(subset)})


def read_set(
    folder: Path, subset: str, vocabulary: Container[str], encoding: str, left_out: dict[str, str]
) -> list[Utterance]:
    audio = {path.stem: path for path in find_audio(folder / "audio")}
    if not audio:
        raise InputError(f"{folder / 'audio'}: holds no audio; point corpus_dir at the pack")
    names = listed_recordings(Path(subset)) if subset else sorted(audio)
    faults = Faults()
    if missing := [name for name in names if name not in audio]:
        faults.add(f"{subset}: {some(missing)} not in {folder / 'audio'}; use this pack's list")
    utterances = []
    for name in (name for name in names if name in audio):
        speaker, stem = babel.speaker_and_stem(name)
        if not (folder / "transcription").is_dir():
            utterances.append(Utterance.whole(name, str(audio[name]), speaker=speaker))
            continue
        if not (folder / "transcription" / f"{name}.txt").exists():
            left_out[name] = "no transcript"
            continue
        with faults.collect():
            turns = list(
                babel.read_transcript(
                    folder / "transcription" / f"{name}.txt", vocabulary, encoding
                )
            )
            if not turns:
                left_out[name] = "no words in its transcript"
            place = name, Track(name, "1"), speaker, str(audio[name])
            # Kaldi truncates the start time, and its posteriors are keyed by these ids.
            utterances += [
                Utterance(f"{stem}_{int(100 * t.start_s):06d}", *place, *t) for t in turns
            ]
    faults.raise_any()
    return utterances


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--lexicon", type=Path, required=True, help="the pack's raw lexicon")
    parser.add_argument("--romanized", type=cli.boolean, default="false", help="it has that column")
    parser.add_argument("--keep-tones", type=cli.boolean, default="false", help="as in a_1")
    parser.add_argument("--set", action="append", default=[], help="NAME=FOLDER; may be repeated")
    parser.add_argument("--list", action="append", default=[], help="NAME=FILE of its recordings")
    parser.add_encoding_option()
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    folders, subsets = (dict(pair.partition("=")[::2] for pair in p) for p in (args.set, args.list))
    faults, lexicon = Faults(), {}
    with faults.collect():
        lexicon = babel.read_raw_lexicon(
            args.lexicon, args.romanized, args.encoding, args.keep_tones
        )
    trained_words = set(lexicon)
    for name, folder in folders.items():
        with faults.collect():
            left_out: dict[str, str] = {}
            subset = subsets.get(name, "")
            utterances = read_set(Path(folder), subset, lexicon, args.encoding, left_out)
            write_set(args.out_dir / name, utterances, left_out)
            if name == "train":
                trained_words = {word for one in utterances for word in (one.text or "").split()}
    faults.raise_any()
    # As in Kaldi, a word that the training transcripts lack is OOV, whatever the pack knows.
    known = {word: variants for word, variants in lexicon.items() if word in trained_words}
    with Output(args.out_dir, SOURCE, {}, []).writing() as work_dir:
        write_lexicon(work_dir / "lexicon.txt", known | babel.NOISE_WORDS)


if __name__ == "__main__":
    cli.run(main)
