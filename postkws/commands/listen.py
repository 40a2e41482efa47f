"""Print hits in a live stream, within 2 s."""

import argparse
import signal
import sys
import threading
from contextlib import ExitStack
from pathlib import Path

from postkws import cli
from postkws.commands.spotting import add_spotting_options, open_spotter, print_spot
from postkws.errors import InputError


def add_options(parser: cli.Parser) -> None:
    """Add the command's arguments."""
    add_spotting_options(parser)
    parser.add_argument(
        "source", type=Path, nargs="?", default="-", help="a pipe or a growing file, raw or WAV"
    )
    parser.add_argument(
        "--rate", type=cli.positive_int, help="of raw samples, in Hz; the model's if not given"
    )
    parser.add_argument("--channels", type=cli.positive_int, default=1, help="of raw samples")
    samples = ("s16", "s24", "s32", "u8", "f32", "alaw", "mulaw")
    parser.add_argument(
        "--sample-format", choices=samples, default="s16", help="of raw samples, little-endian"
    )
    parser.add_argument(
        "--idle", type=cli.finite_float, default=5.0, help="seconds without growth that end a file"
    )


def run(args: argparse.Namespace) -> None:
    """Print the hits of a stream as they become final, until it ends or is interrupted."""
    from postkws.formats.audio.pcm import Layout, PcmStream

    is_stdin = args.source == Path("-")
    name = "standard input" if is_stdin else str(args.source)
    if is_stdin and sys.stdin.isatty():
        raise InputError("standard input is a terminal; pipe audio in, or name a growing file")
    spotter = open_spotter(args)
    if not spotter.front_end.is_live:
        raise InputError(
            f"{args.model}: its encoder is too slow for a stream; give a model that was made "
            "without --encoder, or record the stream and use 'postkws scan'"
        )
    spotter.warm_up()
    with ExitStack() as stack:
        file = sys.stdin.buffer if is_stdin else stack.enter_context(args.source.open("rb"))
        # Ctrl-C ends the stream, so that its last two seconds are still searched.
        stop = threading.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: stop.set())
        layout = Layout(args.rate or spotter.front_end.rate_hz, args.channels, args.sample_format)
        stream = PcmStream(file.fileno(), name, layout, args.idle, stop.is_set)
        rate_hz, num_channels, sample_format = stream.layout
        described = f"{rate_hz} Hz, {num_channels} x {sample_format}"
        print(f"postkws: listening to {name} ({described})", file=sys.stderr, flush=True)
        for spot in spotter.spots(spotter.values(stream.blocks(), rate_hz, num_channels, name)):
            print_spot(spot, args.format)
