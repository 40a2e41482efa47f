#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Print the settings that a Kaldi experiment gives, as NAME=VALUE lines, and notes after a #.

Example: utils/find_kaldi_files.py kaldi_decode=s5c/exp/tri6_nnet/decode_dev10h.pem
"""

from postkws import cli
from postkws.corpus.kaldi_experiment import KaldiExperiment


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("settings", nargs="+", help="those that are given, as NAME=VALUE")
    given = dict(setting.partition("=")[::2] for setting in parser.parse_args().settings)
    if not given.keys() & {"kaldi_decode", "kaldi_dev_decode"}:
        parser.error("kaldi_decode= is needed")
    experiment = KaldiExperiment(given)
    for name, value in experiment.found.items():
        print(f"{name}={value}")
    for note in experiment.notes:
        print(f"# {note}")


if __name__ == "__main__":
    cli.run(main)
