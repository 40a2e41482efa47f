"""Run the same spotter over finished recordings."""

import argparse
import logging
from pathlib import Path

from postkws import cli
from postkws.commands.spotting import add_spotting_options, open_spotter, print_spot
from postkws.errors import Faults, InputError, some

log = logging.getLogger(__name__)


def add_options(parser: cli.Parser) -> None:
    """Add the command's arguments."""
    add_spotting_options(parser)
    parser.add_argument("audio", type=Path, nargs="+", help="files, or folders of them")
    parser.add_argument("--cache", type=Path, help="a folder of values that speed up later scans")


def run(args: argparse.Namespace) -> None:
    """Print the hits of all files; then raise InputError if any could not be read."""
    from postkws.corpus.folders import survey
    from postkws.spotting.scanning import scan_recording

    spotter, faults = open_spotter(args), Faults()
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
                        print_spot(spot, args.format, path=str(path))
    faults.raise_any()
