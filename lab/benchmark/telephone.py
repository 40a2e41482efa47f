"""Tables 2 and 3 and Figure 2 of "Fast Keyword Spotting in Telephone Speech", on a stream."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from lab.benchmark.spotting import JoinedSet, Trial, trial_table
from postkws.acoustic import gaussians
from postkws.acoustic.features import log_energies
from postkws.acoustic.gmm.model import GmmModel
from postkws.errors import InputError
from postkws.model.folder import Model
from postkws.report.plots import roc_pdf
from postkws.report.tables import publish_tables
from postkws.search.filler.loops import FillerLoop
from postkws.spotting.spotter import Spot, Spotter

_BLOCK_FRAMES = 3000


def write_telephone_tables(
    exp_dir: Path, speech: JoinedSet, others: Sequence[Path], out_dir: Path
) -> str:
    """Store the tables and ROC curves, and return the tables' Markdown.

    Args:
        exp_dir: an experiment with gender-dependent GMMs.
        others: experiments whose front ends get rows of their own in Table 3.
    """
    model_dir = Model(exp_dir).directory
    if not GmmModel(model_dir).has_genders:
        raise InputError(f"{exp_dir}: has no gender-dependent GMMs; train it with spk2gender")

    def spotter(front_end: GmmModel) -> Spotter:
        return speech.spotter(model_dir, front_end)

    voices = {
        "SI model": "independent",
        "merged GD models": "merged",
        "local GD models": "switched",
    }
    table_2 = [
        _global_trial(speech, model_dir),
        *(
            speech.off_line(f"local CMS, {name}", spotter(GmmModel(model_dir, voice)))
            for name, voice in voices.items()
        ),
    ]
    table_3 = [
        speech.off_line("Sum of Gaussians", spotter(GmmModel(model_dir, sum_gaussians=True))),
        table_2[-1]._replace(name="Best Gaussian"),
        speech.repeated("Repeated run", spotter(GmmModel(model_dir))),
    ]
    for other in others:
        own = speech.spotter(other)
        table_3 += [
            speech.off_line(other.name, own),
            speech.repeated(f"{other.name}, repeated", own),
        ]
    tables = [
        trial_table("table2", "Table 2: local mean subtraction and gender models", table_2),
        trial_table("table3", "Table 3: speed", table_3),
    ]
    curves = roc_pdf({trial.name: trial.tradeoff.roc() for trial in table_2})
    return publish_tables(tables, {"roc": curves}, out_dir, speech.describe())


def _global_trial(speech: JoinedSet, model_dir: Path) -> Trial:
    """One mean and one gender for the whole stream, which a live spotter could not know."""
    spotters = {
        voice: speech.spotter(model_dir, GmmModel(model_dir, voice)) for voice in ("f", "m")
    }

    def spots() -> Iterator[Spot]:
        features = log_energies((block[:, 0] for block in speech.blocks()), speech.rate_hz)
        features -= features.mean(axis=0, dtype=float)
        is_female = GmmModel(model_dir).female_leads(gaussians.cepstra(features)).sum() >= 0
        spotter = spotters["f" if is_female else "m"]
        fillers, reach = FillerLoop.of(spotter.states), gaussians.CEPSTRA_CONTEXT_FRAMES
        padded = np.pad(features, ((reach, reach), (0, 0)), mode="edge")
        blocks = (
            padded[at : at + _BLOCK_FRAMES + 2 * reach]
            for at in range(0, len(features), _BLOCK_FRAMES)
        )
        scores = (spotter.states.scores(block, slice(reach, -reach)) for block in blocks)
        return spotter.spots(fillers.advance(one)[:, None] for one in scores)

    return speech.trial("global CMS, global GD models", spots)
