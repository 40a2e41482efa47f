"""Arguments that name the evidence of `best`."""

from pathlib import Path

from postkws import cli


def add_evidence_arguments(parser: cli.Parser) -> None:
    """Add the other systems' hits, the word-odds hits, and the output directory."""
    parser.add_argument("--lattice-hits", type=cli.optional_path, help="raw hits of L, as evidence")
    parser.add_argument(
        "--extra-hits", type=Path, action="append", default=[], help="raw hits of one more system"
    )
    for name in ("spotter_dir", "out_dir"):
        parser.add_argument(name, type=Path)
