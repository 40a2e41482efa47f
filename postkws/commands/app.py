"""Do all of it in your browser: index, search, listen, mark and train."""

import argparse
from pathlib import Path

from postkws import cli
from postkws.commands.shared import quieten_steps


def add_options(parser: cli.Parser) -> None:
    """Add the command's arguments."""
    parser.add_argument("--launcher", action="store_true", help="only put one on the desktop")
    parser.add_argument("--home", type=Path, help="for indexes and marks; ~/postkws if not given")
    parser.add_argument("--port", type=cli.whole_number, help="8765, or else any free one")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def run(args: argparse.Namespace) -> None:
    """Serve until the user ends it."""
    from postkws.web.app import run_app
    from postkws.web.launcher import write_launcher
    from postkws.web.library import default_home

    home = args.home or default_home()
    if args.launcher:
        print(f"{write_launcher(home)}: starts the app")
        return
    quieten_steps()
    run_app(home, args.port, opens_browser=not args.no_browser)
