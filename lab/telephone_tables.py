#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Print Tables 2 and 3 of "Fast Keyword Spotting in Telephone Speech", on joined utterances.

Example: lab/telephone_tables.py exp/librispeech_telephone data/librispeech/eval test.rttm
"""

from pathlib import Path

from lab.benchmark.options import add_stream_arguments, joined_set
from lab.benchmark.telephone import write_telephone_tables
from postkws import cli
from postkws.model.folder import Model


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument(
        "--other", type=Path, action="append", default=[], help="another experiment, for Table 3"
    )
    add_stream_arguments(parser)
    args = parser.parse_args()
    speech = joined_set(args, Model(args.exp_dir).front_end.rate_hz)
    print(write_telephone_tables(args.exp_dir, speech, args.other, args.exp_dir / "stream"))


if __name__ == "__main__":
    cli.run(main)
