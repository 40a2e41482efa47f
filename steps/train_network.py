#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Train the acoustic network from features and transcripts, with a flat start.

Example: steps/train_network.py data/czech/{train,lang} exp/czech/{train/features,network}
"""

from pathlib import Path

from postkws import cli
from postkws.acoustic.align.first_labels import TyingOptions
from postkws.acoustic.network.training import TrainingOptions, train_network
from postkws.cli.options.front_end import add_tying_options
from postkws.jobs.launch import Runner


def main() -> None:
    parser = cli.Parser(__doc__)
    default = TrainingOptions()
    parser.add_argument("--epochs", type=cli.positive_int, default=default.epochs, help="passes")
    parser.add_argument("--width", type=cli.positive_int, default=default.width, help="of a layer")
    parser.add_argument("--seed", type=int, default=default.seed, help="of weights and batches")
    add_tying_options(parser)
    parser.add_argument("--cmd", default="", help="job runner; a local process if not given")
    for name in ("data_dir", "lang_dir", "features_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    train_network(
        args.data_dir,
        args.lang_dir,
        args.features_dir,
        args.out_dir,
        TrainingOptions(args.epochs, args.width, args.seed),
        Runner(command=args.cmd),
        TyingOptions(args.tied_states, args.singleton_questions),
    )


if __name__ == "__main__":
    cli.run(main)
