#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Make frame posteriors look like a CTC model's: 20 ms, a blank, and one spike for each phone.

The spikes follow the input's own best phones, errors included. Silence becomes blank.

Example: local/simulate_ctc.py phones.txt ark:dev.post.ark.gz data/librispeech_ctc/source/dev
"""

from pathlib import Path

import numpy as np

from postkws import cli
from postkws.corpus.source import SOURCE
from postkws.formats.kaldi.ark import read_matrices
from postkws.formats.kaldi.specifiers import files_behind
from postkws.formats.text import read_symbols, write_lines
from postkws.search.symbolic.index import find_runs
from postkws.store import Output

SPIKE_HEIGHT = 0.97


def spikes(posteriors: np.ndarray, silence: int) -> np.ndarray:
    """Return log posteriors at half the frame rate, with the silence column as the blank."""
    blank = np.eye(posteriors.shape[1])[silence]
    result = np.tile(blank, (len(posteriors) // 2, 1))
    runs = find_runs(posteriors.argmax(axis=1), np.zeros(len(posteriors)), min_frames=2)
    for symbol, _, start, end in zip(*runs, strict=True):
        if symbol != silence:
            mean = posteriors[start:end].mean(axis=0)
            result[min((start + end) // 4, len(result) - 1)] = (
                SPIKE_HEIGHT * mean + (1 - SPIKE_HEIGHT) * blank
            )
    return np.log(result + 1e-6).astype(np.float16)


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("phones", type=Path)
    parser.add_argument("log_posteriors", help="a read specifier, at 10 ms")
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    output = Output(args.out_dir, SOURCE, {}, [args.phones, *files_behind(args.log_posteriors)])
    if output.is_current():
        return
    phones = [phone for number, phone in sorted(read_symbols(args.phones).items()) if number]
    with output.writing() as work_dir:
        write_lines(work_dir / "tokens.txt", ("<blank>" if p == "SIL" else p for p in phones))
        for key, matrix in read_matrices(args.log_posteriors):
            np.save(work_dir / f"{key}.npy", spikes(np.exp(matrix.read()), phones.index("SIL")))


if __name__ == "__main__":
    cli.run(main)
