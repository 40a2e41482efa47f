"""A Kaldi final.mdl, binary or text: the TransitionModel at its head, and priors at its end."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from postkws.errors import InputError
from postkws.formats.kaldi.objects import is_binary, read_exactly, read_int, read_token
from postkws.formats.kaldi.specifiers import Stream, open_source

_MAX_PRIOR_BYTES = 20
# For each phone, the destinations of each HMM state's transitions.
_Topology = dict[int, list[list[int]]]
# Phone, HMM state, pdf of its forward transitions, pdf of its self-loop.
_Tuple = tuple[int, int, int, int]


@dataclass(frozen=True, eq=False)
class TransitionModel:
    """What each transition id stands for. Ids start at 1, so item 0 is a placeholder."""

    phone: np.ndarray
    pdf: np.ndarray
    is_self_loop: np.ndarray
    is_phone_end: np.ndarray
    hmm_state: np.ndarray
    next_state: np.ndarray

    @property
    def num_pdfs(self) -> int:
        """The number of tied states, which is the width of the model's posteriors."""
        return int(self.pdf.max()) + 1

    @property
    def is_phone_start(self) -> np.ndarray:
        """Which ids begin a phone. Kaldi writes a state's self-loops after its move."""
        return (self.hmm_state == 0) & ~self.is_self_loop

    def can_follow(self, ids: np.ndarray) -> np.ndarray:
        """Tell, for each move of an alignment but the first, if the model allows it there."""
        moves = ids[~self.is_self_loop[ids]]
        before, after = moves[:-1], moves[1:]
        goes_on = (self.phone[before] == self.phone[after]) & (
            self.next_state[before] == self.hmm_state[after]
        )
        return np.where(self.is_phone_end[before], self.hmm_state[after] == 0, goes_on)

    def phone_lengths(self, ids: np.ndarray) -> np.ndarray:
        """Return the frames of each phone in an alignment; a doubled phone counts as two."""
        moves = np.flatnonzero(~self.is_self_loop[ids])
        exits = np.flatnonzero(self.is_phone_end[ids[moves]])
        if len(ids) and self.is_self_loop[ids[0]]:  # self-loops come before their state's move
            ends = moves[exits] + 1
        else:  # Kaldi's default: they come after it, so the phone lasts until the next move
            ends = np.append(moves, len(ids))[exits + 1]
        changes = np.flatnonzero(np.diff(self.phone[ids])) + 1
        return np.diff(np.unique(np.concatenate([[0, len(ids)], ends, changes])))


def read_transition_model(path: Path) -> TransitionModel:
    """Read the head of a model; raise InputError if it is cut or is something else."""
    place = str(path)
    with open_source(place) as stream:
        try:
            read = _read_binary if is_binary(stream, place) else _read_text
            topology, tuples, num_log_probs = read(stream, place)
            rows = [(0, 0, False, False, -1, -1)] + [
                (
                    phone,
                    loop_pdf if to == state else pdf,
                    to == state,
                    to == len(topology[phone]) - 1,
                    state,
                    to,
                )
                for phone, state, pdf, loop_pdf in tuples
                for to in topology[phone][state]
            ]
        except (ValueError, KeyError, IndexError, StopIteration, struct.error):
            raise InputError(
                f"{path}: does not start with a whole <TransitionModel>; give the final.mdl"
            ) from None
    if len(rows) != num_log_probs:
        raise InputError(
            f"{path}: has {len(rows) - 1} transitions but {num_log_probs - 1} probabilities; "
            "copy the model again"
        )
    return TransitionModel(*(np.array(column) for column in zip(*rows, strict=True)))


def read_priors(path: Path, num_pdfs: int) -> np.ndarray | None:
    """Return the prior of each pdf, with which an nnet2 or nnet3 model ends, or None."""
    with path.open("rb") as stream:
        stream.seek(max(0, path.stat().st_size - _MAX_PRIOR_BYTES * (num_pdfs + 1)))
        tail = stream.read()
    vector = tail[-4 * num_pdfs :]
    if tail.endswith(b"FV \4" + struct.pack("<i", num_pdfs) + vector):
        return np.frombuffer(vector, "<f4").astype(float)
    written = re.search(rb"\[([-+.e\d ]+)\]\s*$", tail)
    if written and len(written[1].split()) == num_pdfs:
        return np.array(written[1].split(), float)
    return None


def _read_binary(stream: Stream, place: str) -> tuple[_Topology, list[_Tuple], int]:
    def expect(*tokens: bytes) -> None:
        if any(read_token(stream, place) != token for token in tokens):
            raise ValueError

    def number() -> int:
        return struct.unpack("<xi", read_exactly(stream, 5, place))[0]

    def packed() -> list[int]:
        data = read_exactly(stream, 4 * read_int(stream, place), place)
        return np.frombuffer(data, "<i4").tolist()

    def state() -> list[int]:
        for _ in range(2 if is_chain else 1):
            number()  # pdf classes; the tuples give the pdfs themselves
        return [(number(), number())[0] for _ in range(number())]

    expect(b"<TransitionModel>", b"<Topology>")
    phones, entry_of_phone = packed(), packed()
    num_entries = number()
    is_chain = num_entries == -1
    entries = [
        [state() for _ in range(number())] for _ in range(number() if is_chain else num_entries)
    ]
    expect(b"</Topology>")
    has_loop_pdf = read_token(stream, place) == b"<Tuples>"
    tuples = []
    for _ in range(number()):
        phone, hmm_state, pdf = number(), number(), number()
        tuples.append((phone, hmm_state, pdf, number() if has_loop_pdf else pdf))
    expect(b"</Tuples>" if has_loop_pdf else b"</Triples>", b"<LogProbs>", b"FV")
    return {phone: entries[entry_of_phone[phone]] for phone in phones}, tuples, number()


def _read_text(stream: Stream, place: str) -> tuple[_Topology, list[_Tuple], int]:
    tokens = (token for line in stream for token in line.split())

    def until(closing: bytes) -> Iterator[bytes]:
        return iter(tokens.__next__, closing)

    if next(tokens) != b"<TransitionModel>":
        raise ValueError
    topology: _Topology = {}
    states: list[list[int]] = []
    for token in until(b"</Topology>"):
        if token == b"<ForPhones>":
            states = []
            topology.update((int(phone), states) for phone in until(b"</ForPhones>"))
        elif token == b"<State>":
            states.append([])
        elif token == b"<Transition>":
            states[-1].append(int(next(tokens)))
    width = 4 if next(tokens) == b"<Tuples>" else 3
    rows = [[int(next(tokens)) for _ in range(width)] for _ in range(int(next(tokens)))]
    list(until(b"["))
    return topology, [(row[0], row[1], row[2], row[-1]) for row in rows], len(list(until(b"]")))
