#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Measure what the short windows of `postkws listen` cost the encoder, in accuracy and in time.

Example: lab/benchmark_live.py exp/czech data/czech/eval exp/czech/eval/alignments/ref.rttm
"""

from lab.benchmark.options import add_stream_arguments, joined_set
from lab.benchmark.spotting import trial_table
from postkws import cli
from postkws.acoustic.encoder.model import EncoderModel
from postkws.acoustic.encoder.registry import WHISPER_BASE
from postkws.model.folder import Model
from postkws.report.tables import markdown


def main() -> None:
    parser = cli.Parser(__doc__)
    add_stream_arguments(parser)
    args = parser.parse_args()
    model_dir = Model(args.exp_dir).directory
    speech = joined_set(args, EncoderModel(model_dir).rate_hz)
    shapes = {"windows of listen": WHISPER_BASE.live, "windows of index": WHISPER_BASE.off_line}
    trials = [
        speech.off_line(title, speech.spotter(model_dir, EncoderModel(model_dir, shape)))
        for title, shape in shapes.items()
    ]
    print(speech.describe(), markdown(trial_table("", "", trials)), sep="\n\n")


if __name__ == "__main__":
    cli.run(main)
