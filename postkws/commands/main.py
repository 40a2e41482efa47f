"""Find typed words in speech."""

import importlib
import os

from postkws import cli, console
from postkws.version import __version__

# Each is a module of this package, whose docstring is its line of help.
COMMANDS = (
    "sounds",
    "train",
    "index",
    "respell",
    "compact",
    "search",
    "evaluate",
    "app",
    "serve",
    "marks",
    "listen",
    "scan",
    "init",
)


def main() -> None:
    """Run the ``postkws`` command."""
    # Before numpy loads: parallel work here is done by jobs, of one thread each.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    console.run(_dispatch)


def _dispatch() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--version", action="version", version=__version__)
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in COMMANDS:
        module = importlib.import_module(f"postkws.commands.{name}")
        has_optional_positionals = name in ("search", "sounds", "train")
        own_parser = subparsers.add_parser(
            name,
            help=module.__doc__,
            description=module.__doc__,
            is_intermixed=has_optional_positionals,
        )
        module.add_options(own_parser)
        own_parser.set_defaults(run=module.run)
    args = parser.parse_args()
    args.run(args)
