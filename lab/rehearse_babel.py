#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Run the systems of Table 2 on a generated Kaldi experiment, and measure each stage.

The run is killed once, in the middle of the sDTW search, and started again.

Example: tests/slurm_cluster.sh lab/rehearse_babel.py --hours 75 exp/rehearsal
"""

import contextlib
import os
import re
import signal
import subprocess
import time
from pathlib import Path

import psutil

from lab.generated_kaldi import write_experiment
from postkws import cli
from postkws.errors import InputError
from postkws.report.tables import Cell, Table, markdown

KILLED_STAGE = 5
_USAGE = re.compile(rb"processor_s=([\d.]+) memory_mb=(\d+)")


def run_stage(command: list[str], stage: int, kill_at: Path | None = None) -> tuple[float, float]:
    """Return the submit host's processor seconds and peak megabytes, all processes together."""
    before, peak_mb = os.times(), 0.0
    words = [*command, "--stage", str(stage), "--stop-stage", str(stage)]
    with subprocess.Popen(words, start_new_session=True) as run:
        while run.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = psutil.Process(run.pid).children(recursive=True)
                peak_mb = max(peak_mb, sum(one.memory_info().rss for one in family) / 2**20)
            if kill_at and any(kill_at.glob(".work-*/*/2.done")):
                os.killpg(run.pid, signal.SIGTERM)
                run.wait()
            time.sleep(0.1)
    if run.returncode and not kill_at:
        raise InputError(f"stage {stage} failed; see above")
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4]), peak_mb


def jobs_since(folders: list[Path], began_s: float) -> tuple[float, float]:
    """Return the processor seconds of the jobs that have logged since then, and their peak."""
    logs = [path for folder in folders for path in folder.rglob("*.log")]
    used = [_USAGE.findall(log.read_bytes()) for log in logs if log.stat().st_mtime > began_s]
    rows = [(float(seconds), float(mb)) for own in used for seconds, mb in own]
    return sum(row[0] for row in rows), max((row[1] for row in rows), default=0.0)


def disk_gb(folders: list[Path]) -> float:
    return sum(path.stat().st_size for one in folders for path in one.rglob("*")) / 1e9


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--hours", type=cli.positive_float, default=75, help="of eval")
    parser.add_argument("--keywords", type=cli.positive_int, default=3000, help="a quarter are OOV")
    parser.add_argument("--nj", type=cli.positive_int, default=8, help="jobs of an array")
    parser.add_argument("--cmd", default="utils/slurm.py --mem 4000M", help="the job runner")
    parser.add_argument("work_dir", type=Path)
    args = parser.parse_args()
    kaldi, made = args.work_dir / "s5", [args.work_dir / name / "kaldi" for name in ("data", "exp")]
    if not (kaldi / "data/eval/kws/ecf.xml").exists():
        write_experiment(kaldi, args.hours, args.keywords, args.nj)
    settings = {
        "kaldi-decode": kaldi / "exp/nnet/decode_eval",
        "train-posteriors": f"ark:{kaldi}/post/train.*.ark",
        "eval-posteriors": f"ark:{kaldi}/post/eval.*.ark",
        "systems": "L L+PP_paper L+PP_oov_paper",
        "paper-min-score": 0.25,  # sDTW then finds about 180 hits for each keyword and hour
        "data-root": made[0].parent,
        "exp-root": made[1].parent,
        "nj": args.nj,
        "cmd": args.cmd,
    }
    command = ["./run.sh", *(f"--{name}={value}" for name, value in settings.items())]
    rows: list[list[Cell]] = []
    for stage in range(1, 12):
        if stage == KILLED_STAGE:
            run_stage(command, stage, made[1] / "eval/raw/sdtw_bin_paper")
            time.sleep(5)  # Slurm ends the jobs that were cancelled
        began_s, before_gb = time.time(), disk_gb(made)
        own_s, host_mb = run_stage(command, stage)
        jobs_s, job_mb = jobs_since(made, began_s)
        figures = f"{(own_s + jobs_s) / 60:.1f}", round(job_mb), round(host_mb)
        rows.append([str(stage), *figures, f"{disk_gb(made) - before_gb:.2f}"])
    header = ["Stage", "Processor (min)", "Largest job (MB)", "Submit host (MB)", "Disk (GB)"]
    print(markdown(Table("rehearsal", "", header, rows)))


if __name__ == "__main__":
    cli.run(main)
