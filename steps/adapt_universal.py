#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Make a front end for a language from the universal head, with no training.

Example: steps/adapt_universal.py data/mine/{train,lang} exp/mine/{train/features,universal}
"""

from pathlib import Path

from postkws import cli
from postkws.acoustic.encoder.registry import DEFAULT_ENCODER, WHISPER_BASE, find_encoder
from postkws.model.universal import write_universal_parts


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--encoder", default=DEFAULT_ENCODER, help="whose universal head it is")
    parser.add_argument(
        "--sample-rate", type=int, choices=(8000, 16000), default=16000, help="in Hz"
    )
    parser.add_argument("--cmd", default="", help="not used; every front end's step takes it")
    parser.add_argument("data_dir", type=Path, help="not used")
    parser.add_argument("lang_dir", type=Path)
    parser.add_argument("features_dir", type=Path, help="not used")
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    spec = find_encoder(args.encoder)
    if spec.universal is None:  # a user's own Whisper serves only the front end "encoder"
        spec = WHISPER_BASE
    write_universal_parts(args.lang_dir, args.out_dir, args.sample_rate, spec)


if __name__ == "__main__":
    cli.run(main)
