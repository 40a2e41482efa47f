"""A generated Kaldi experiment of any size: phone posteriors, raw lattices and keywords."""

import gzip
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from postkws.formats.kaldi.ark import write_matrix
from postkws.formats.kaldi.objects import Matrix
from postkws.formats.kaldi.openfst import MAGIC
from postkws.formats.nist.ecf import Excerpt, write_ecf
from postkws.formats.nist.kwlist import Keyword, KeywordList, write_kwlist
from postkws.formats.text import write_lines
from postkws.hits import Track

CONSONANTS = "bcdfghjklmnpqrstvwxyz"
VOWELS = "aeiou"
LETTERS = CONSONANTS + VOWELS
POSITIONS = {"B": "begin", "I": "internal", "E": "end", "S": "singleton"}
NUM_WORDS = 20_000
NUM_UNKNOWN_WORDS = 2_000
WORDS_OF_AN_UTTERANCE = 14
UTTERANCES_OF_A_RECORDING = 100
RIVALS_OF_A_WORD = 12
NUM_COMMON_KEYWORDS = 800
PAUSE_FRAMES = 20
# How far a frame's own phone stands out, and how long the noise around it lasts.
SHARPNESS = 4.0
NOISE = 1.4
NOISE_FRAMES = 4


@dataclass
class GeneratedLanguage:
    """Words in order of frequency. The last NUM_UNKNOWN_WORDS are not in the lexicon."""

    words: list[str]
    cumulative: np.ndarray

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "GeneratedLanguage":
        words: dict[str, None] = {}
        consonants, vowels = list(CONSONANTS), list(VOWELS)
        weights = 1 / np.arange(1, len(consonants) + 1)
        while len(words) < NUM_WORDS + NUM_UNKNOWN_WORDS:
            size = 1 + rng.binomial(4, 0.15 if len(words) < 300 else 0.45)
            pairs = zip(
                rng.choice(consonants, size, p=weights / weights.sum()),
                rng.choice(vowels, size),
                strict=True,
            )
            words["".join(map("".join, pairs))] = None
        shares = 1 / (np.arange(len(words)) + 10)
        return cls(list(words), np.cumsum(shares) / shares.sum())

    def sample(self, rng: np.random.Generator, count: int) -> list[int]:
        return np.searchsorted(self.cumulative, rng.random(count)).tolist()


def write_experiment(root: Path, hours: float, num_keywords: int, num_jobs: int) -> None:
    """Write data/ and exp/nnet/ as Kaldi would, with post/SET.JOB.ark."""
    rng = np.random.default_rng(0)
    language = GeneratedLanguage.draw(rng)
    _write_lang(root, language.words[:NUM_WORDS])
    # The common words are short, and give the paper's sDTW most of its hits.
    chosen = [*range(NUM_COMMON_KEYWORDS), *rng.permutation(range(NUM_COMMON_KEYWORDS, NUM_WORDS))]
    texts = [language.words[number] for number in chosen[: num_keywords * 3 // 4]]
    texts += language.words[NUM_WORDS:][: num_keywords - len(texts)]
    keywords = (Keyword(f"KW-{number:04d}", text) for number, text in enumerate(texts))
    (root / "data/eval/kws").mkdir(parents=True)
    write_kwlist(root / "data/eval/kws/kwlist.xml", KeywordList(tuple(keywords)))
    _write_set(root, "train", 0.5, 1, language, rng)
    _write_set(root, "eval", hours, num_jobs, language, rng)


def _write_lang(root: Path, words: list[str]) -> None:
    lang, model_dir = root / "data/lang", root / "exp/nnet"
    for folder in (lang / "phones", model_dir / "decode_eval", root / "post"):
        folder.mkdir(parents=True)
    phones = ["SIL", *(f"{letter}_{tag}" for letter in LETTERS for tag in POSITIONS)]
    numbers = range(1, len(phones) + 1)
    write_lines(lang / "phones.txt", (f"{p} {n}" for n, p in enumerate(["<eps>", *phones])))
    write_lines(lang / "words.txt", (f"{w} {n}" for n, w in enumerate(["<eps>", *words])))
    places = ["nonword", *(POSITIONS[phone[-1]] for phone in phones[1:])]
    write_lines(lang / "phones/word_boundary.int", map("{} {}".format, numbers, places))
    write_lines(lang / "lexicon.txt", (f"{word} {' '.join(word)}" for word in words))
    # One state a phone, and one pdf a letter. Phone p loops by id 2p - 1, and leaves by 2p.
    lines = [
        "<TransitionModel> <Topology> <TopologyEntry> <ForPhones>",
        *map(str, numbers),
        "</ForPhones> <State> 0 <PdfClass> 0 <Transition> 0 0.5 <Transition> 1 0.5 </State>",
        f"<State> 1 </State> </TopologyEntry> </Topology> <Triples> {len(phones)}",
        *(f"{number} 0 {(number + 2) // 4}" for number in numbers),
        f"</Triples> <LogProbs> [ {'0 ' * (2 * len(phones) + 1)}] </LogProbs> </TransitionModel>",
    ]
    write_lines(model_dir / "final.mdl", lines)


def _write_set(
    root: Path,
    name: str,
    hours: float,
    num_jobs: int,
    language: GeneratedLanguage,
    rng: np.random.Generator,
) -> None:
    segments: list[str] = []
    ends_s: dict[str, float] = {}
    texts, rttm, done_s = [], [], 0.0
    for job in range(1, num_jobs + 1):
        lattices = root / f"exp/nnet/decode_eval/lat.{job}.gz" if name == "eval" else "/dev/null"
        with (
            (root / f"post/{name}.{job}.ark").open("wb") as ark,
            gzip.open(lattices, "wb", 1) as lat,
        ):
            while done_s < 3600 * hours * job / num_jobs:
                key = f"{name}-{len(segments):07d}"
                recording = f"{name}{len(segments) // UTTERANCES_OF_A_RECORDING:04d}"
                said = language.sample(rng, WORDS_OF_AN_UTTERANCE)
                lengths = [rng.integers(4, 12, len(language.words[word])) for word in said]
                posteriors = _posteriors([language.words[word] for word in said], lengths, rng)
                write_matrix(ark, key, Matrix.of(posteriors))
                lat.write(f"{key} ".encode() + _lattice(said, lengths, language, rng))
                start_s = ends_s.get(recording, 0.0)
                ends_s[recording] = round(start_s + len(posteriors) / 100, 2)
                segments.append(f"{key} {recording} {start_s} {ends_s[recording]}")
                texts.append(" ".join([key, *(language.words[word] for word in said)]))
                start_s += PAUSE_FRAMES / 100
                for word, own in zip(said, lengths, strict=True):
                    times = f"{start_s:.2f} {own.sum() / 100:.2f}"
                    rttm.append(
                        f"LEXEME {recording} 1 {times} {language.words[word]} lex <NA> <NA>"
                    )
                    start_s += own.sum() / 100
                done_s += len(posteriors) / 100
    data = root / "data" / name
    (data / "kws").mkdir(parents=True, exist_ok=True)
    for file, lines in (("segments", segments), ("text", texts), ("kws/rttm", rttm)):
        write_lines(data / file, lines)
    excerpts = [Excerpt(Track(file, "1"), 0, end_s) for file, end_s in ends_s.items()]
    write_ecf(data / "kws/ecf.xml", excerpts, "generated")


def _posteriors(
    words: list[str], lengths: list[np.ndarray], rng: np.random.Generator
) -> np.ndarray:
    units = [0, *(1 + LETTERS.index(letter) for word in words for letter in word), 0]
    frames = np.repeat(units, np.concatenate([[PAUSE_FRAMES], *lengths, [PAUSE_FRAMES]]))
    noise = rng.standard_normal((1 + len(frames) // NOISE_FRAMES, 1 + len(LETTERS)), np.float32)
    scores = NOISE * noise.repeat(NOISE_FRAMES, axis=0)[: len(frames)]
    scores[np.arange(len(frames)), frames] += SHARPNESS
    odds = np.exp(scores)
    return odds / odds.sum(axis=1, keepdims=True)


def _transition_ids(word: str, num_frames: int) -> np.ndarray:
    tags = np.array([0, *[1] * (len(word) - 2), 2])
    phones = 2 + 4 * np.array([LETTERS.index(letter) for letter in word]) + tags
    phone_of_frame = np.arange(num_frames) * len(word) // num_frames
    is_first = np.diff(phone_of_frame, prepend=-1) > 0
    return (2 * phones[phone_of_frame] - 1 + is_first).astype("<i4")


def _lattice(
    said: list[int],
    lengths: list[np.ndarray],
    language: GeneratedLanguage,
    rng: np.random.Generator,
) -> bytes:
    """Rivals for each word. As in a decoder's lattice, a label lies an arc before its frames."""

    def arc(word: int, cost: float, ids: np.ndarray, target: int) -> bytes:
        weight = struct.pack("<iiffi", word, word, 0, cost, len(ids))
        return weight + ids.tobytes() + struct.pack("<i", target)

    def state(arcs: list[bytes], final_cost: float = np.inf) -> bytes:
        return struct.pack("<ffiq", final_cost, final_cost, 0, len(arcs)) + b"".join(arcs)

    pause = np.array([2] + [1] * (PAUSE_FRAMES - 1), "<i4")
    states = [state([arc(0, 0, pause, 1)])]
    for word, own in zip(said, lengths, strict=True):
        rivals = dict.fromkeys([word, *language.sample(rng, RIVALS_OF_A_WORD)])
        known = [n for n in rivals if n < NUM_WORDS and len(language.words[n]) <= own.sum()] or [0]
        costs = rng.uniform(0, 60, len(known)) * np.where(np.array(known) == word, 0.3, 1)
        first, after = len(states) + 1, len(states) + 1 + len(known)
        labels = enumerate(zip(known, costs, strict=True), first)
        states.append(state([arc(n + 1, cost, pause[:0], to) for to, (n, cost) in labels]))
        for n in known:
            states.append(state([arc(0, 0, _transition_ids(language.words[n], own.sum()), after)]))
    states += [state([arc(0, 0, pause, len(states) + 1)]), state([], 0)]
    names = b"".join(struct.pack("<i", len(one)) + one for one in (b"vector", b"compactlattice44"))
    return MAGIC + names + struct.pack("<iiQqqq", 2, 0, 0, 0, len(states), 0) + b"".join(states)
