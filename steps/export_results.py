#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Write a system's hits as Kaldi's results and details/results, for its own combination.

Example: steps/export_results.py --utterance-map kws/utter_id \\
           exp/mine/eval/sdtw_bin_sto data/mine/eval exp/mine/eval/sdtw_bin_sto/kaldi
"""

from pathlib import Path

from postkws import cli
from postkws.search.lattice.export_hits import export_results


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--utterance-map", type=Path, required=True, help="utter_id or utt.map")
    for name in ("hits_dir", "data_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    export_results(args.hits_dir, args.data_dir, args.utterance_map, args.out_dir)


if __name__ == "__main__":
    cli.run(main)
