#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Time the filler spotter against PocketSphinx's keyword mode, from audio, on one core, in one run.

Example: lab/benchmark_spotter.py exp/librispeech data/librispeech/eval test.rttm
"""

from pathlib import Path

from lab.benchmark.machine import install_peers
from lab.benchmark.options import add_stream_arguments, joined_set
from lab.benchmark.sphinx import RATE_HZ, sphinx_trial
from lab.benchmark.spotting import trial_table
from postkws import cli
from postkws.report.tables import markdown


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument(
        "--threshold", type=cli.positive_float, default=1e-15, help="PocketSphinx's"
    )
    add_stream_arguments(parser)
    args = parser.parse_args()
    install_peers(["pocketsphinx"], Path("utils/install.sh"))
    speech = joined_set(args, RATE_HZ)
    spotter = speech.spotter(args.exp_dir)
    ours = (
        speech.off_line("postkws, off-line", spotter),
        speech.repeated("postkws, repeated", spotter),
    )
    theirs = sphinx_trial(speech, args.threshold)
    print(speech.describe(), markdown(trial_table("", "", [theirs, *ours])), sep="\n\n", end="\n\n")
    peer, off_line, repeated = (one.real_time_factor for one in (theirs, *ours))
    print(
        f"Off-line is {peer / off_line:.1f} times as fast as PocketSphinx, and repeated "
        f"{off_line / repeated:.1f} times as fast again."
    )


if __name__ == "__main__":
    cli.run(main)
