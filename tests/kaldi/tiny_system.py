"""Write the data and lang directories of a Kaldi experiment on the toy language, in noise."""

import math

import numpy as np
import soundfile

from postkws.formats.nist.ecf import Excerpt, write_ecf
from postkws.formats.nist.kwlist import Keyword, KeywordList, write_kwlist
from postkws.hits import Track
from tests.helpers import write
from tests.toy import LETTERS, RATE_HZ, Toy

POSITIONS = {"B": "begin", "I": "internal", "E": "end", "S": "singleton"}
# So much noise that the decoder is unsure.
NOISE = 0.3


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def write_lang(lang, words):
    phones = ["SIL", *(f"{letter}_{tag}" for letter in LETTERS for tag in POSITIONS)]
    numbers = range(1, len(phones) + 1)
    write(lang / "phones.txt", lines((p, n) for n, p in enumerate(["<eps>", *phones])))
    write(lang / "words.txt", lines((w, n) for n, w in enumerate(["<eps>", *words])))
    places = ["nonword", *(POSITIONS[phone[-1]] for phone in phones[1:])]
    write(lang / "phones/word_boundary.int", lines(zip(numbers, places, strict=True)))
    write(
        lang / "phones/sets.int", lines([[1], *(numbers[at : at + 4] for at in numbers[::4][:-1])])
    )
    write(lang / "phones/silence.txt", "SIL\n")
    spelt = {w: [f"{w[0]}_B", *(f"{one}_I" for one in w[1:-1]), f"{w[-1]}_E"] for w in words}
    write(lang / "phones/align_lexicon.txt", lines([w, w, *spelt[w]] for w in words))
    # State 1 lies between words, and state 2 before a pause.
    arcs, state = [(0, 1, "<eps>", "<eps>", 0.7), (0, 1, "SIL", "<eps>", 0.7)], 2
    arcs.append((2, 1, "SIL", "<eps>", 0))
    for word, units in spelt.items():
        source, label = 1, word
        for unit in units[:-1]:
            state += 1
            arcs.append((source, state, unit, label, 0))
            source, label = state, "<eps>"
        arcs += [(source, end, units[-1], "<eps>", 0.7) for end in (1, 2)]
    write(lang / "L.txt", lines([*arcs, [1]]))
    write(lang / "G.txt", lines([*((0, 0, w, w, math.log(len(words))) for w in words), [0]]))
    for name, states in (
        (
            "topo",
            [f"<PdfClass> {n} <Transition> {n} 0.6 <Transition> {n + 1} 0.4" for n in range(3)],
        ),
        (
            "chain_topo",
            ["<ForwardPdfClass> 0 <SelfLoopPdfClass> 1 <Transition> 0 0.5 <Transition> 1 0.5"],
        ),
    ):
        body = lines(("<State>", n, one, "</State>") for n, one in enumerate([*states, ""]))
        head = f"<Topology> <TopologyEntry> <ForPhones>\n{lines([numbers])}</ForPhones>\n"
        write(lang / name, f"{head}{body}</TopologyEntry> </Topology>\n")


def write_set(folder, toy, sentences):
    """Join the sentences into one recording, and return its length and its RTTM."""
    segments, words, start_s = [], [], 0.0
    for one in sentences:
        segments.append(
            (one.name, folder.name, f"{start_s:.2f}", f"{start_s + one.duration_s:.2f}")
        )
        for word, (first_s, last_s) in zip(one.words, one.spans, strict=True):
            times = f"{start_s + first_s:.2f}", f"{last_s - first_s:.2f}"
            words.append(("LEXEME", folder.name, 1, *times, word, "lex <NA> <NA>"))
        start_s += one.duration_s
    write(folder / "segments", lines(segments))
    write(folder / "text", lines((one.name, *one.words) for one in sentences))
    write(folder / "wav.scp", f"{folder.name} data/{folder.name}/audio.wav\n")
    samples = np.concatenate([toy.audio(one) for one in sentences])
    samples += toy.rng.normal(0, NOISE, len(samples))
    soundfile.write(folder / "audio.wav", samples / 6, RATE_HZ)
    return start_s, lines(words)


def write_experiment(root):
    toy = Toy()
    # Short words that begin and end the long ones make paths that split the speech differently.
    short = sorted({part for word in toy.known for part in (word[:2], word[2:])})
    words = toy.known + short
    write_lang(root / "data/lang", words)
    train = [toy.sentence(f"train{number:03d}", words) for number in range(150)]
    write_set(root / "data/train", toy, train)
    dev = [toy.sentence(f"dev{number:03d}", words + toy.unknown) for number in range(80)]
    duration_s, rttm = write_set(root / "data/dev", toy, dev)
    kws = root / "data/dev/kws"
    write(kws / "rttm", rttm)
    write_ecf(kws / "ecf.xml", [Excerpt(Track("dev", "1"), 0, duration_s)], "toy")
    write(kws / "trials", f"{duration_s:.2f}\n")
    write(kws / "utter_id", lines((one.name, n) for n, one in enumerate(dev, 1)))
    phrases = {" ".join(one.words[at : at + size]) for one in dev for at, size in ((0, 2), (2, 3))}
    texts = [*words, *toy.unknown, *sorted(phrases)]
    keywords = [Keyword(f"KW-{number:03d}", text) for number, text in enumerate(texts)]
    write_kwlist(kws / "kwlist.xml", KeywordList(tuple(keywords)))
    known = [one for one in keywords if set(one.text.split()) <= set(words)]
    rows = ((one.kwid, *(words.index(word) + 1 for word in one.text.split())) for one in known)
    write(kws / "keywords.int", lines(rows))
