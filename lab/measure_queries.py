#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Measure what marks on the page gain, and spoken examples against typed words and DTW.

Example: lab/measure_queries.py exp/mboshi
"""

import logging
import tempfile
from pathlib import Path

from lab.benchmark.machine import install_peers
from lab.benchmark.queries import examples_table, feedback_table
from lab.benchmark.trial import Trial, link_recordings
from postkws import Collection, cli, index_audio
from postkws.report.tables import markdown


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--set", default="eval", help="that is searched")
    parser.add_argument("exp_dir", type=Path, help="an experiment with the encoder front end")
    args = parser.parse_args()
    install_peers(["librosa"], Path("utils/install.sh"))
    logging.getLogger("postkws").setLevel(logging.WARNING)
    trial = Trial(args.exp_dir, args.set)
    with tempfile.TemporaryDirectory(dir=args.exp_dir) as scratch:
        link_recordings(trial.utterances, Path(scratch, "audio"))
        index_audio(
            args.exp_dir, Path(scratch, "audio"), index := Path(scratch, "index"), num_jobs=2
        )
        print(markdown(feedback_table(trial, Collection(index))), end="\n\n", flush=True)
        print(markdown(examples_table(trial, Collection(index), index / "model")))


if __name__ == "__main__":
    cli.run(main)
