"""Options that choose the HMM states of a front end."""

from pathlib import Path

from postkws import cli


def add_tying_options(parser: cli.Parser) -> None:
    """Add the fields of ``TyingOptions``."""
    parser.add_argument(
        "--tied-states", type=cli.whole_number, default=0, help="in all; 0 for no contexts"
    )
    parser.add_argument(
        "--singleton-questions", type=cli.boolean, default="false", help="and none about groups"
    )


def add_front_end_option(parser: cli.Parser) -> None:
    """Add ``--front-end``, the last argument of ``StoredStates``."""
    parser.add_argument(
        "--front-end",
        type=Path,
        nargs=2,
        metavar=("MODEL", "FEATURES"),
        help="use the HMM states of the model that made the posteriors",
    )
