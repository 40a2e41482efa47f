#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Time the search steps on an experiment's posteriors, repeated to 1, 10 and 100 hours.

It needs about 10 GB in the scratch directory, and an experiment that ran the default systems.

Example: lab/benchmark_scaling.py exp/librispeech_posteriors exp/scaling
"""

import os
import shutil
import statistics
import subprocess
import tempfile
import time
from itertools import pairwise
from pathlib import Path

from lab.benchmark.tiling import tile_posteriors, tile_queries, tile_spotter_index
from postkws import Collection, cli
from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.errors import InputError
from postkws.search.word_odds.index import OddsIndex

STEPS = Path(__file__).absolute().parent.parent / "steps"
# Mode, audio, keywords and jobs of each sDTW search.
SEARCHES = (
    ("exact", "1", 300, 1),
    ("exact", "10", 300, 1),
    ("exact", "10", 300, 2),
    ("fast", "10", 300, 2),
    ("fast", "10 in one recording", 300, 2),
    ("fast", "100", 300, 1),
    ("fast", "100", 300, 2),
    ("fast", "10", 3000, 2),
)
NEW_WORDS = ("zanzibar", "posteriorgram", "lighthouse keeper", "marmalade", "bosphorus")


def measure(title: str, step: str, *arguments: object) -> None:
    """Run a step, and print its time and the peak memory of its largest process."""
    started_s = time.perf_counter()
    process = subprocess.Popen([STEPS / step, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise InputError(f"{step}: failed; mend what it says above")
    stored_mb = sum(path.stat().st_size for path in Path(str(arguments[-1])).glob("*.*")) / 1e6
    figures = (
        f"{time.perf_counter() - started_s:.1f} | {usage.ru_maxrss / 1024:.0f} | {stored_mb:.0f}"
    )
    print(f"| {title} | {figures} |")


def benchmark(exp_dir: Path, scratch: Path) -> None:
    source = Posteriorgrams(exp_dir / "eval/posteriors")
    audio = {
        name: scratch / name / "eval/posteriors"
        for name in ("1", "10", "10 in one recording", "100")
    }
    for name, directory in audio.items():
        tile_posteriors(source, int(name.split()[0]), directory, as_one=" " in name)
    for count in (300, 3000):
        tile_queries(exp_dir / "queries/bin", count, scratch / f"queries{count}")
    warm_up = scratch / "queries300", audio["1"], scratch / "compiled"
    subprocess.run([STEPS / "search_sdtw.py", *warm_up], stdout=subprocess.DEVNULL, check=True)
    print("| Step | Hours | Keywords | Jobs | Seconds | Peak MB | Stored MB |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for number, (mode, hours, count, jobs) in enumerate(SEARCHES):
        directories = scratch / f"queries{count}", audio[hours], scratch / f"hits{number}"
        title = f"sDTW, {mode} | {hours} | {count} | {jobs}"
        measure(title, "search_sdtw.py", "--mode", mode, "--nj", jobs, *directories)
    for hours in ("1", "10"):
        directories = exp_dir / "symsup_codebook", audio[hours], scratch / f"symbolic{hours}"
        measure(f"symbolic index | {hours} | | 1", "build_symbolic_index.py", *directories)

    index = OddsIndex(exp_dir / "eval/spotter_index", source)
    tile_spotter_index(index, Posteriorgrams(audio["100"]), scratch / "100/eval/spotter_index")
    shutil.copytree(exp_dir / "model", scratch / "100/model")
    started_s = time.perf_counter()
    collection = Collection(scratch / "100")
    collection.search("first")
    marks_s = [time.perf_counter()]
    for word in NEW_WORDS:
        collection.search(word)
        marks_s.append(time.perf_counter())
    each_s = statistics.median(later - earlier for earlier, later in pairwise(marks_s))
    mb_per_hour = index.steps.nbytes / source.duration_s * 3600 / 1e6
    print(f"\nThe word-odds index takes {mb_per_hour:.1f} MB an hour. Over 100 h,")
    print(f"loading with a first word takes {marks_s[0] - started_s:.1f} s, a word {each_s:.2f} s.")


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("exp_dir", type=Path)
    parser.add_argument("scratch_dir", type=Path)
    args = parser.parse_args()
    args.scratch_dir.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=args.scratch_dir) as scratch:
        benchmark(args.exp_dir, Path(scratch))


if __name__ == "__main__":
    cli.run(main)
