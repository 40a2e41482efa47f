"""run.sh's table of contents names the steps that really run."""

import re

from postkws.acoustic.front_ends import FRONT_ENDS
from postkws.systems import SEARCHES
from tests.helpers import ROOT

STEP = r"steps/(\w+)\.py"
SHELL = "".join(path.read_text() for path in ROOT.glob("utils/stages/*.sh"))
FUNCTIONS = dict(re.findall(r"^(\w+)\(\) \{\n(.*?)^\}", SHELL, re.M | re.S))
FROM_TABLES = {
    "train_front_end": " ".join(row.training for row in FRONT_ENDS),
    "search_posteriors": " ".join(row.arguments for row in SEARCHES),
}


def steps_of(function):
    body = FUNCTIONS[function] + FROM_TABLES.get(function, "")
    called = {word for word in body.split() if word in FUNCTIONS} - {function}
    return set(re.findall(STEP, body)).union(*map(steps_of, called))


def test_each_line_ends_with_its_steps_and_each_stage_has_one():
    stages = (ROOT / "run.sh").read_text().split("if begin_stage")[2:]
    assert len(stages) == 11
    for stage in stages:
        lines = re.findall(r"(\w+) +# steps: (.*)", stage)
        assert lines or re.search(STEP, stage)
        for function, named in lines:
            assert set(named.split()) == steps_of(function), function
