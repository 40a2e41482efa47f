"""From a Kaldi experiment to the tables: a real model, alignments and lattices.

The tied-state posteriors are generated from the alignments, as the system is a GMM.
"""

import shutil

import numpy as np
import pytest

from postkws.formats.kaldi.ark import read_int_vectors, read_records
from postkws.formats.kaldi.lattice import read_lattice
from postkws.formats.kaldi.transition_model import read_transition_model
from postkws.formats.text import read_table
from tests.helpers import shared, write, write_ark
from tests.recipe.runs import Experiment


@pytest.mark.slow
@pytest.mark.long
def test_tied_states_transition_ids_and_lattices(tmp_path):
    kaldi = shared("kaldi/files/punjabi_mono")
    model, text = read_transition_model(kaldi / "final.mdl"), read_table(kaldi / "text")
    alignments = dict(read_int_vectors(str(kaldi / "ali.1.gz")))
    keys = [key for key, _ in read_records(str(kaldi / "lat.1.gz"), read_lattice)]
    assert set(keys) <= set(alignments)
    write_ark(
        tmp_path / "post.ark", {k: np.eye(model.num_pdfs)[model.pdf[alignments[k]]] for k in keys}
    )
    write(tmp_path / "set/text", "".join(f"{key} {text[key].text}\n" for key in keys))
    entries = (
        line.split(maxsplit=1)[1] for line in (kaldi / "align_lexicon.txt").read_text().splitlines()
    )
    write(tmp_path / "lexicon.txt", "\n".join(entries))
    write(
        tmp_path / "keywords.txt",
        "\n".join({w: None for key in keys for w in text[key].text.split()}),
    )
    conf = f"""k='{kaldi}' t='{tmp_path}'
        train_data=$t/set eval_data=$t/set lexicon=$t/lexicon.txt keywords=$t/keywords.txt
        train_posteriors=$t/post.ark eval_posteriors=$t/post.ark phones=$k/phones.txt
        model=$k/final.mdl alignment_model=$k/final.mdl
        train_alignments="ark:gunzip -c $k/ali.*.gz|"
        eval_lattices="ark:$k/lat.*.gz" lattice_words=$k/words.txt
        silence_phones="sil spn" systems="L sdtw_bin_sto" frame_shift=0.01
    """
    experiment = Experiment(write(tmp_path / "kaldi.conf", conf), tmp_path)
    experiment.run()
    assert all(one["all"]["map"] > 0.9 for one in experiment.results["eval"].values())


@pytest.mark.slow
@pytest.mark.long
def test_a_hit_list_from_elsewhere_stands_in_for_the_decoder(posteriors_run, tmp_path):
    shutil.copytree(posteriors_run.root, tmp_path / "copy")
    experiment = Experiment(posteriors_run.conf, tmp_path / "copy", ("--systems", "L"))
    flags = [
        f"--{s}-lattice-hits={posteriors_run.exp}/{s}/sdtw_bin_lin/kwslist.xml"
        for s in ("dev", "eval")
    ]
    experiment.run("--stage", 6, *flags)
    assert experiment.results["eval"]["L"] == posteriors_run.results["eval"]["sdtw_bin_lin"]
