#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Train a small head on a frozen encoder, from audio and transcripts.

Example: steps/train_encoder.py data/czech/{train,lang} exp/czech/{train/features,encoder}
"""

from pathlib import Path

from postkws import cli
from postkws.acoustic.encoder.registry import DEFAULT_ENCODER
from postkws.acoustic.encoder.training import HeadOptions, train_encoder
from postkws.jobs.launch import Runner


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--encoder", default=DEFAULT_ENCODER, help="or w2v-bert, or a folder")
    parser.add_argument(
        "--head-steps", type=cli.whole_number, default=0, help="0 goes by the amount of speech"
    )
    parser.add_argument("--seed", type=int, default=0, help="of weights, channels and batches")
    parser.add_argument("--cmd", default="", help="job runner; a local process if not given")
    for name in ("data_dir", "lang_dir", "features_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    directories = args.data_dir, args.lang_dir, args.features_dir
    options = HeadOptions(args.head_steps, args.seed)
    train_encoder(directories, args.out_dir, args.encoder, options, Runner(command=args.cmd))


if __name__ == "__main__":
    cli.run(main)
