"""Random histories of one experiment. Run many with: python -m tests.recipe.histories DIR 200"""

import os
import random
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from tests.helpers import ROOT
from tests.recipe.runs import Experiment
from tests.toy import Toy

SYSTEMS = "sdtw_bin_sto", "sdtw_bin_lin"
SETTINGS = {"duration": ("--unit-duration", 0.16), "depth": ("--max-hits", 2)}
# Each change of a file, as (file, text, what it becomes). Each moves some figure.
EDITS = {
    "query code": ("code/postkws/query/queries.py", "frames.round()", "(0.3 * frames).round()"),
    "norm code": ("code/postkws/combine/normalize.py", "shifted / shifted.sum()", "shifted**9"),
    "reference": ("corpus/eval.rttm", "LEXEME eval00", "LEXEME other00"),
    "keywords": ("corpus/keywords.txt", "\n" + Toy().keywords[1], ""),
}


class Bench:
    """A corpus and a copy of the library to edit, with the figures of fresh runs in each state."""

    def __init__(self, folder):
        self.folder, self._fresh = folder, {}
        self.conf = Toy().write_posteriors(folder / "corpus")
        shutil.copytree(ROOT / "postkws", folder / "code/postkws")
        self.environment = os.environ | {"PYTHONPATH": str(folder / "code")}
        self._texts = {name: (folder / name).read_text() for name, _, _ in EDITS.values()}
        self.experiment("first", frozenset()).run(env=self.environment)
        self._fresh[frozenset()] = self.experiment("first", frozenset()).results

    def experiment(self, name, state, systems=SYSTEMS):
        """Bring the files into a state, which is a set of changes."""
        for change, (file, old, new) in EDITS.items():
            assert old in self._texts[file]
            text = self._texts[file].replace(old, new if change in state else old)
            if (self.folder / file).read_text() != text:
                (self.folder / file).write_text(text)
        flags = [word for change in sorted(state) for word in SETTINGS.get(change, ())]
        fixed = "--dev-posteriors", "", "--frame-shift", 0.01, "--systems", " ".join(systems)
        return Experiment(self.conf, self.folder / name, (*fixed, *flags))

    def fresh(self, state):
        if state not in self._fresh:
            experiment = self.experiment("fresh", state)
            experiment.run(env=self.environment)
            self._fresh[state] = experiment.results
            shutil.rmtree(experiment.root)
        return self._fresh[state]


def play_history(bench, seed):
    """Return how many reports were compared with a fresh run's."""
    rng, state, name, num_compared = random.Random(seed), frozenset(), f"{seed}", 0
    shutil.copytree(bench.folder / "first", bench.folder / name)
    for turn in range(3):
        state ^= set(rng.sample([*SETTINGS, *EDITS], rng.choice([0, 1, 1])))
        if rng.random() < 0.25:
            name = (bench.folder / name).rename(bench.folder / f"{name}_moved").name
        experiment = bench.experiment(name, state, rng.sample(SYSTEMS, rng.randint(1, 2)))
        first, last = rng.randint(0, 11), 11
        if turn < 2 and rng.random() < 0.5:
            first = rng.choice([0, first])
            last = rng.randint(first, 11)
        if turn < 2 and rng.random() < 0.25:
            kill_a_run(experiment, bench.environment, rng.uniform(0.5, 4))
            continue
        stages = "--stage", first, "--stop-stage", last
        ended = experiment.run(*stages, check=False, env=bench.environment)
        if ended.returncode:
            named = re.search(r"run again from stage (\d+)\n$", ended.stderr)
            assert named, (seed, ended.stderr)
            assert int(named[1]) < first, (seed, ended.stderr)
            if turn < 2:
                continue
            experiment.run("--stage", named[1], env=bench.environment)
        if last == 11 or (experiment.exp / "results.json").exists():
            for system, figures in experiment.results["eval"].items():
                assert figures == bench.fresh(state)["eval"][system], (seed, state, system)
            num_compared += 1
    shutil.rmtree(bench.folder / name)
    return num_compared


def kill_a_run(experiment, environment, after_s):
    command = list(map(str, experiment.command()))
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(
        command, cwd=ROOT, env=environment, start_new_session=True, **quiet
    ) as run:
        with suppress(subprocess.TimeoutExpired):
            run.wait(after_s)
        with suppress(ProcessLookupError):
            os.killpg(run.pid, signal.SIGKILL)
    subprocess.run(["flock", experiment.exp / ".run.lock", "true"], check=True)


if __name__ == "__main__":
    own = Bench(Path(sys.argv[1]).absolute())
    for number in range(int(sys.argv[2])):
        print(f"history {number}: {play_history(own, number)} reports compared", flush=True)
