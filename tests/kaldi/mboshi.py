"""Lay out the shared files of a real Kaldi keyword search as the experiment that they came from."""

import math
import shutil

import numpy as np

from postkws.formats.nist.kwslist import read_kwslist
from postkws.formats.text import read_text
from tests.helpers import rows_of, shared, write, write_ark

DECODE = "exp/nnet2/decode_dev"


def lay_out(root):
    """Return a conf. The posteriors are noise, as only the lattices are real in full."""
    files = shared("kaldi/files/mboshi_kws")
    shutil.copytree(files / "data", root / "data/dev")
    (root / "data/dev/train20").rename(root / "data/train")
    shutil.copytree(files / "lang", root / "data/lang")
    (root / DECODE).mkdir(parents=True)
    shutil.copy(files / "nnet2/final.mdl", root / "exp/nnet2")
    shutil.copy(files / "nnet2/lat.1.gz", root / DECODE)
    rng = np.random.default_rng(0)
    for name in ("train", "dev"):
        rows = map(str.split, (root / "data" / name / "segments").read_text().splitlines())
        frames = {key: round((float(end) - float(start)) / 0.03) for key, _, start, end in rows}
        noise = {key: rng.dirichlet(np.full(120, 0.05), count) for key, count in frames.items()}
        write_ark(root / f"{name}.ark", noise)
    lines = (
        f"kaldi_decode='{root / DECODE}' systems=L nj=1 max_proxies=5 posterior_priors=kept",
        f"train_posteriors='{root}/train.ark' eval_posteriors='{root}/dev.ark'",
    )
    return write(root / "kaldi.conf", "\n".join(lines))


def kaldis_hits(results, data_dir):
    """Return (kwid, file, start, end, posterior) for each line that kws-search wrote."""
    segments = {row[0]: row[1:] for row in map(str.split, (data_dir / "segments").open())}
    names = {number: name for name, number in map(str.split, (data_dir / "kws/utter_id").open())}
    hits = []
    for kwid, number, start, end, cost in map(str.split, read_text(results).splitlines()):
        file, first_s, _ = segments[names[number]]
        times_s = (float(first_s) + float(frame) / 100 for frame in (start, end))
        hits.append((kwid, file, *times_s, min(1, math.exp(-float(cost)))))
    return hits


def share_that_are_ours(kaldis, kwslist, tolerance=0.005):
    """Return the share of Kaldi's hits that we have, with their times and their posteriors."""
    ours = rows_of(read_kwslist(kwslist).hits)
    num_same = 0
    for kwid, file, start_s, end_s, posterior in kaldis:
        num_same += any(
            abs(start - start_s) < 0.005
            and abs(start + duration - end_s) < 0.035  # a last frame may pass its segment's end
            and abs(score - posterior) < tolerance
            for *place, start, duration, score in ours
            if place == [kwid, file]
        )
    return num_same / len(kaldis)
