"""A generated language whose letters are chords: audio, posteriors and exact word times."""

from dataclasses import dataclass

import numpy as np
import soundfile

from tests.helpers import write, write_alignments, write_ark, write_phones

LETTERS = "aeiouklmnst"
UNITS = ["SIL", *LETTERS.upper()]
RATE_HZ = 8000
SIZES = {"train": 70, "dev": 30, "eval": 30}


@dataclass
class Sentence:
    name: str
    words: list
    spans: list
    frame_units: np.ndarray

    @property
    def duration_s(self):
        return len(self.frame_units) / 100


class Toy:
    def __init__(self, seed=0):
        self.rng = rng = np.random.default_rng(seed)
        words = {}
        while len(words) < 46:
            syllables = (rng.choice(list("klmnst")) + rng.choice(list("aeiou")) for _ in range(3))
            words["".join(syllables)] = None
        self.known, self.unknown = list(words)[:40], list(words)[40:]
        self.sets = {
            name: [
                self.sentence(f"{name}{index:03d}", self.known if name == "train" else list(words))
                for index in range(size)
            ]
            for name, size in SIZES.items()
        }
        self.keywords = [*self.known[:12], *self.unknown, " ".join(self.sets["eval"][0].words[:2])]

    def sentence(self, name, vocabulary):
        return self.say(name, [str(word) for word in self.rng.choice(vocabulary, 5)])

    def say(self, name, words):
        frames, spans = [0] * 20, []
        for word in words:
            start = len(frames)
            for letter in word:
                frames += [1 + LETTERS.index(letter)] * self.rng.integers(5, 10)
            spans.append((start / 100, len(frames) / 100))
            frames += [0] * self.rng.choice([0, 12])
        return Sentence(name, words, spans, np.array(frames + [0] * 20))

    def posteriors(self, sentence):
        scores = 6 * np.eye(len(UNITS))[sentence.frame_units]
        odds = np.exp(scores + self.rng.normal(0, 1, scores.shape))
        return odds / odds.sum(axis=1, keepdims=True)

    def audio(self, sentence):
        unit = np.repeat(sentence.frame_units, RATE_HZ // 100)
        chord = 300 + 230 * (unit % 4), 1500 + 600 * (unit // 4)
        tones = sum(np.sin(2 * np.pi * np.cumsum(hz) / RATE_HZ) for hz in chord)
        return 0.2 * tones * (unit > 0) + self.rng.normal(0, 0.005, len(unit))

    def write_common(self, folder):
        write(folder / "keywords.txt", "\n".join(self.keywords) + "\n")
        write(folder / "lexicon.txt", "".join(f"{w} {' '.join(w.upper())}\n" for w in self.known))
        for name, sentences in self.sets.items():
            write(
                folder / name / "text",
                "".join(f"{s.name} {' '.join(s.words)}\n" for s in sentences),
            )
            lines = (
                f"LEXEME {s.name} 1 {start:.2f} {end - start:.2f} {word} lex <NA> <NA>\n"
                for s in sentences
                for word, (start, end) in zip(s.words, s.spans, strict=True)
            )
            write(folder / f"{name}.rttm", "".join(lines))

    def write_posteriors(self, folder):
        """Lay the corpus out as for someone with their own model, and return its conf."""
        self.write_common(folder)
        write_phones(folder / "phones.txt", UNITS)
        for name, sentences in self.sets.items():
            write_ark(folder / f"{name}.ark", {s.name: self.posteriors(s) for s in sentences})
        write_alignments(
            folder / "ali.ark", {s.name: s.frame_units + 1 for s in self.sets["train"]}
        )
        return self._conf(
            folder,
            *(f"{name}_posteriors=ark:$corpus_dir/{name}.ark" for name in SIZES),
            "train_alignments=ark:$corpus_dir/ali.ark",
            "train_text=$corpus_dir/train/text",
            "phones=$corpus_dir/phones.txt",
            "lexicon=$corpus_dir/lexicon.txt",
            "dev_rttm=$corpus_dir/dev.rttm",
            "eval_rttm=$corpus_dir/eval.rttm",
        )

    def write_audio(self, folder):
        """Lay the corpus out as folders of audio with transcripts, and return its conf."""
        self.write_common(folder)
        for name, sentences in self.sets.items():
            for sentence in sentences:
                soundfile.write(
                    folder / name / f"{sentence.name}.wav", self.audio(sentence), RATE_HZ
                )
        network = "front_end=network", "epochs=20", "network_width=48"
        data = (f"{name}_data=$corpus_dir/{name}" for name in SIZES)
        return self._conf(folder, *data, "sample_rate=8000", *network)

    def _conf(self, folder, *lines):
        common = f"corpus_dir='{folder}'", "keywords=$corpus_dir/keywords.txt", "nj=1"
        return write(folder / "toy.conf", "\n".join([*common, *lines]) + "\n")
