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
    parser.add_argument("--sample-rate", type=cli.positive_int, default=16000, help="in Hz")
    parser.add_argument("--cmd", default="", help="not used; every front end's step takes it")
    for name in ("data_dir", "lang_dir", "features_dir", "out_dir"):
        parser.add_argument(name, type=Path, help="not used" * (name[0] in "df"))
    args = parser.parse_args()
    spec = find_encoder(args.encoder)
    if spec.universal is None:  # a user's own Whisper serves only the front end "encoder"
        spec = WHISPER_BASE
    write_universal_parts(args.lang_dir, args.out_dir, args.sample_rate, spec)


if __name__ == "__main__":
    cli.run(main)
