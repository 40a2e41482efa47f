"""The decoding graph: one HMM state a unit, a lexicon with optional silence, and an n-gram model.

An arc's input label is a unit number plus 1. A word's output label, its number plus 1, comes
at its end, where it also marks the word's boundary. A pause ends with the label after the last.
"""

import logging
import math
from collections.abc import Sequence
from pathlib import Path

import pynini

from postkws.acoustic.align.hmm import WordUnits
from postkws.acoustic.posteriorgrams import POSTERIORS
from postkws.errors import InputError, some
from postkws.formats.text import write_lines
from postkws.lexicon.lang import SILENCE, LangDirectory
from postkws.search.lattice.ngram import BOUNDARY, UNKNOWN, NgramModel
from postkws.store import Kind, Output

log = logging.getLogger(__name__)

GRAPH = Kind("graph", version=1, stage="6")
_PAUSE_PROBABILITY = 0.2


def decoding_graph(
    words: Sequence[WordUnits], model: NgramModel, num_units: int, silence: int
) -> pynini.Fst:
    """Compose and determinise, with every word's own label keeping homophones apart."""
    first_word = num_units + 1
    pause = first_word + len(words)
    no_pause, backoff = pause + 1, pause + 2
    lexicon = _lexicon(words, silence + 1, first_word, pause, no_pause, backoff)
    spoken = pynini.compose(lexicon, _grammar(model, first_word, backoff)).project("input")
    units, markers = range(1, first_word), range(first_word, backoff + 1)
    spoken = pynini.determinize(spoken).relabel_pairs(
        ipairs=[(label, 0) for label in markers],
        opairs=[
            *((label, 0) for label in (*units, no_pause, backoff)),
            *((label, label - num_units) for label in range(first_word, pause + 1)),
        ],
    )
    return _add_self_loops(spoken)


def make_graph(lang_dir: Path, posteriors_dir: Path, out_dir: Path, order: int) -> None:
    """Store the graph of the training lexicon and text, over the units of some posteriors."""
    lang, units = LangDirectory(lang_dir), POSTERIORS.open(posteriors_dir).info["units"]
    output = Output(out_dir, GRAPH, {"order": order, "units": units}, [lang.stored])
    if output.is_current():
        return
    lexicon = lang.spoken_words(units)
    if not lexicon:
        raise InputError(f"{lang_dir}: no word has only phones of {posteriors_dir}; match the two")
    if left_out := sorted(lang.spoken_words(lang.units).keys() - lexicon.keys()):
        log.warning("%s: %s have phones that the posteriors lack", lang_dir, some(left_out))
    number = {word: index for index, word in enumerate(lexicon)}
    sentences = [[number.get(word, UNKNOWN) for word in words] for words in lang.sentences()]
    if not sentences:
        log.warning("%s: has no training text, so all words are equally likely", lang_dir)
    model = NgramModel(sentences, len(lexicon), order)
    graph = decoding_graph(list(lexicon.values()), model, len(units), units.index(SILENCE))
    with output.writing() as work_dir:
        (work_dir / "graph.fst").write_bytes(graph.write_to_string())
        write_lines(work_dir / "words.txt", lexicon)
        output.info["units"] = units
    log.info("%s: %d words, %d states", out_dir, len(lexicon), graph.num_states())


def _lexicon(
    words: Sequence[WordUnits],
    silence: int,
    first_word: int,
    pause: int,
    no_pause: int,
    backoff: int,
) -> pynini.Fst:
    fst = pynini.Fst()
    after_word, before_word = fst.add_state(), fst.add_state()
    fst.set_start(after_word)
    fst.set_final(before_word)

    def add_path(source: int, labels: Sequence[int], output: int, cost: float, target: int) -> None:
        for at, label in enumerate(labels):
            following = target if at == len(labels) - 1 else fst.add_state()
            fst.add_arc(source, pynini.Arc(label, output, cost, following))
            source, output, cost = following, 0, 0.0

    add_path(after_word, [silence, pause], 0, -math.log(_PAUSE_PROBABILITY), before_word)
    add_path(after_word, [no_pause], 0, -math.log(1 - _PAUSE_PROBABILITY), before_word)
    add_path(before_word, [backoff], backoff, 0.0, before_word)
    for label, pronunciations in enumerate(words, start=first_word):
        for units in pronunciations:
            add_path(before_word, [*(unit + 1 for unit in units), label], label, 0.0, after_word)
    return fst.arcsort("olabel")


def _grammar(model: NgramModel, first_word: int, backoff: int) -> pynini.Fst:
    fst = pynini.Fst()
    state = {history: fst.add_state() for history in model.seen}
    fst.set_start(state[model.known_suffix((BOUNDARY,))])
    for history, followers in model.seen.items():
        for word, probability in followers.items():
            if word == BOUNDARY:
                fst.set_final(state[history], -math.log(probability))
                continue
            label, target = first_word + word, state[model.known_suffix((*history, word))]
            fst.add_arc(state[history], pynini.Arc(label, label, -math.log(probability), target))
        if history:
            cost, target = -math.log(model.backoff[history]), state[model.known_suffix(history[1:])]
            fst.add_arc(state[history], pynini.Arc(backoff, backoff, cost, target))
    return fst.arcsort("ilabel")


def _add_self_loops(graph: pynini.Fst) -> pynini.Fst:
    """Let each unit last. All arcs into a state have one label, as words end in their own."""
    unit_into = {
        arc.nextstate: arc.ilabel for s in graph.states() for arc in graph.arcs(s) if arc.ilabel
    }
    for state, label in unit_into.items():
        graph.add_arc(state, pynini.Arc(label, 0, 0, state))
    return graph
