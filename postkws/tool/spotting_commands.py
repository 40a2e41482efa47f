"""`postkws listen` and `postkws scan`: the word-and-filler spotter from the command line."""

import argparse
import json
import logging
import signal
import sys
import threading
from contextlib import ExitStack
from pathlib import Path

from postkws.corpus.folders import survey
from postkws.errors import Faults, InputError, some
from postkws.formats.kwlist import read_kwlist
from postkws.formats.pcm import Layout, PcmStream
from postkws.search.filler.loops import FillerOptions
from postkws.tool.scanning import scan_recording
from postkws.tool.spotter import Spot, Spotter

log = logging.getLogger(__name__)


def listen(args: argparse.Namespace) -> None:
    """Print the hits of a stream as they become final, until it ends or is interrupted."""
    is_stdin = args.source == Path("-")
    name = "standard input" if is_stdin else str(args.source)
    if is_stdin and sys.stdin.isatty():
        raise InputError("standard input is a terminal; pipe audio in, or name a growing file")
    spotter = _spotter(args)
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
        heard = f"{rate_hz} Hz, {num_channels} x {sample_format}"
        print(f"postkws: listening to {name} ({heard})", file=sys.stderr, flush=True)
        for spot in spotter.spots(spotter.values(stream.blocks(), rate_hz, num_channels, name)):
            _print(spot, args.format)


def scan(args: argparse.Namespace) -> None:
    """Print the hits of all files; then raise InputError if any could not be read."""
    spotter, faults = _spotter(args), Faults()
    for place in args.audio:
        with faults.collect():
            found = survey(place)
            if not found.audio:
                raise InputError(f"{place}: is no audio file, and holds none; check the path")
            if found.not_audio:
                names = some(found.not_audio, 10)
                log.warning("%s: %d files are not audio: %s", place, len(found.not_audio), names)
            faults.lines += found.failed.values()
            for path in found.audio:
                with faults.collect():
                    for spot in scan_recording(spotter, path, args.cache):
                        _print(spot, args.format, path=str(path))
    faults.raise_any()


def _spotter(args: argparse.Namespace) -> Spotter:
    logging.getLogger("postkws").setLevel(logging.WARNING)  # standard output is for hits
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # end quietly when the reader has had enough
    if not 0 < args.min_score <= 1:
        raise InputError(f"--min-score: {args.min_score} is no score; give one above 0, up to 1")
    keywords = read_kwlist(args.keywords, args.encoding).keywords
    return Spotter(args.model, keywords, FillerOptions(args.beam, args.min_score), args.screen)


def _print(spot: Spot, form: str, **more: str) -> None:
    if form == "jsonl":
        record = {**spot._asdict(), "score": round(spot.score, 3), **more}
        print(json.dumps(record, ensure_ascii=False), flush=True)
    else:
        numbers = f"{spot.start_s:.2f}", f"{spot.end_s:.2f}", spot.channel, f"{spot.score:.2f}"
        print(*numbers, spot.keyword, *more.values(), sep="\t", flush=True)
