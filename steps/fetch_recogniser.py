#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Get a pretrained CTC recogniser, and match a language's units with its tokens.

Example: steps/fetch_recogniser.py --recogniser facebook/wav2vec2-base-960h \\
           data/mine/{train,lang} exp/mine/{train/features,ctc}
"""

from pathlib import Path

from postkws import cli
from postkws.acoustic.recogniser.posteriors import fetch_recogniser


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--recogniser", required=True, help="its hub id, or its folder")
    parser.add_argument("--language", default="", help="the ISO code that picks its adapter")
    parser.add_argument("--cmd", default="", help="not used; every front end's step takes it")
    parser.add_argument("data_dir", type=Path, help="not used")
    parser.add_argument("lang_dir", type=Path)
    parser.add_argument("features_dir", type=Path, help="not used")
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    fetch_recogniser(args.recogniser, args.language, args.lang_dir, args.out_dir)


if __name__ == "__main__":
    cli.run(main)
