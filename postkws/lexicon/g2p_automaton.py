"""A back-off n-gram of graphones as arrays. A graphone is some letters with their phones."""

import json
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from postkws.formats.kaldi.lexicon import Pronunciation
from postkws.store import read_arrays, write_json

_ARRAYS = ("keys", "costs", "targets", "backoff_costs", "backoff_targets", "final_costs")
_FST_ARC = np.dtype([("letters", "<i4"), ("phones", "<i4"), ("cost", "<f4"), ("target", "<i4")])
# Format 1 of a language holds Phonetisaurus's model, over stand-ins for letters and phones.
_FIRST_STAND_IN = 0x4E00


@dataclass(frozen=True, eq=False)
class Automaton:
    """Costs are negative natural logs.

    Attributes:
        keys: of the arcs, sorted: the state times the number of graphones, plus the graphone.
        backoff_targets: for each state, that of its shorter history, or -1.
        final_costs: of ending in each state without backing off; infinite if it has none.
        backs_off_freely: whether a path may back off although its state has the arc.
    """

    graphones: list[tuple[str, Pronunciation]]
    start: int
    keys: np.ndarray
    costs: np.ndarray
    targets: np.ndarray
    backoff_costs: np.ndarray
    backoff_targets: np.ndarray
    final_costs: np.ndarray
    backs_off_freely: bool = False

    def save(self, directory: Path) -> None:
        """Write ``g2p.json`` and ``g2p.npz``."""
        write_json(directory / "g2p.json", {"graphones": self.graphones, "start": self.start})
        np.savez(directory / "g2p.npz", **{name: getattr(self, name) for name in _ARRAYS})

    @classmethod
    def load(cls, directory: Path) -> "Automaton":
        """Read the model of a stored language, in either format."""
        tables = json.loads((directory / "g2p.json").read_bytes())
        if "graphones" not in tables:
            return _read_fst((directory / "g2p.fst").read_bytes(), **tables)
        graphones = [(letters, tuple(phones)) for letters, phones in tables["graphones"]]
        arrays = read_arrays(directory / "g2p.npz")
        return cls(graphones, tables["start"], backs_off_freely=False, **arrays)


def _read_fst(data: bytes, letters: list[str], phones: list[str]) -> Automaton:
    """Read an OpenFst vector FST with symbol tables, whose epsilon arcs back off."""
    at = 0

    def read(layout: str) -> tuple:
        nonlocal at
        at += struct.calcsize(layout)
        return struct.unpack_from(layout, data, at - struct.calcsize(layout))

    def read_string() -> str:
        return read(f"{read('<i')[0]}s")[0].decode()

    def read_symbols() -> dict[int, list[str]]:
        read("<i"), read_string()
        pairs = [(read_string(), read("<q")[0]) for _ in range(read("<qq")[1])]
        return {n: [p for p in text.split("|") if p not in ("", "_", "<eps>")] for text, n in pairs}

    read("<i"), read_string(), read_string()
    start, num_states = read("<iiQqqq")[3:5]
    inputs, outputs = read_symbols(), read_symbols()
    final_costs, counts, blocks = [], [], []
    for _ in range(num_states):
        final_cost, count = read("<fq")
        final_costs.append(final_cost)
        counts.append(count)
        blocks.append(read(f"{count * _FST_ARC.itemsize}s")[0])
    arcs = np.frombuffer(b"".join(blocks), _FST_ARC)
    source, is_backoff = np.repeat(np.arange(num_states), counts), arcs["letters"] == 0
    backoff_costs, backoff_targets = np.zeros(num_states, np.float32), np.full(num_states, -1)
    backoff_costs[source[is_backoff]] = arcs["cost"][is_backoff]
    backoff_targets[source[is_backoff]] = arcs["target"][is_backoff]
    arcs, source = arcs[~is_backoff], source[~is_backoff]
    pairs, graphone = np.unique(
        arcs["letters"].astype(int) << 32 | arcs["phones"], return_inverse=True
    )
    graphones = [
        (
            "".join(letters[ord(one) - _FIRST_STAND_IN] for one in inputs[pair >> 32]),
            tuple(phones[int(one[1:])] for one in outputs[pair & 0xFFFFFFFF]),
        )
        for pair in pairs.tolist()
    ]
    keys = source * len(pairs) + graphone
    arcs = arcs[np.argsort(keys)]
    columns = np.sort(keys), arcs["cost"], arcs["target"], backoff_costs, backoff_targets
    return Automaton(graphones, start, *columns, np.array(final_costs), backs_off_freely=True)
