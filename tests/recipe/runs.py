"""Run the real run.sh with its output in a temporary folder."""

import json
from dataclasses import dataclass
from pathlib import Path

from tests.helpers import run


@dataclass
class Experiment:
    conf: Path
    root: Path
    flags: tuple = ()

    @property
    def exp(self):
        return self.root / "exp" / "toy"

    @property
    def data(self):
        return self.root / "data" / "toy"

    @property
    def results(self):
        return json.loads((self.exp / "results.json").read_text())

    @property
    def printed(self):
        return (self.root / "printed.txt").read_text()

    def command(self, *flags):
        roots = "--data-root", self.root / "data", "--exp-root", self.root / "exp"
        return ["./run.sh", "--config", self.conf, "--name", "toy", *roots, *self.flags, *flags]

    def run(self, *flags, **options):
        return run(*self.command(*flags), **options)

    def kwslist(self, system, set_name="eval"):
        return (self.exp / set_name / system / "kwslist.xml").read_text()


def fails(experiment, *flags, **options):
    """Return what a run that must fail says."""
    result = experiment.run(*flags, check=False, **options)
    assert result.returncode
    assert "Traceback" not in result.stderr
    return result.stderr
