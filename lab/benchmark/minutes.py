"""Accuracy against the minutes that were transcribed, through the commands that users run."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from lab.benchmark.trial import Trial, link_recordings
from postkws.api.collection import Collection
from postkws.api.indexing import index_audio
from postkws.api.training import train_model
from postkws.corpus.sets import in_audio_order, load_utterances
from postkws.formats.annotations.elan import elan_text
from postkws.formats.annotations.tiers import Annotation, Tier
from postkws.formats.kaldi.datadir import Utterance
from postkws.formats.text import write_lines
from postkws.model.universal import UNIVERSAL
from postkws.report.tables import Cell, Table, percent


def minutes_table(
    trial: Trial, minutes: Sequence[float], rules: str, scratch: Path, encoder: str = ""
) -> Table:
    """Train on the first minutes of the experiment's training set, given as ELAN files.

    Args:
        minutes: 0 stands for the universal model.
        rules: from letters to the IPA, for the universal model.
    """
    link_recordings(trial.utterances, scratch / "searched")
    taught = in_audio_order(load_utterances(trial.data_dir.parent / "train"))
    write_lines(scratch / "text", (one.text or "" for one in taught))
    ends_minutes = (np.cumsum([one.duration_s for one in taught]) / 60).round(1)

    def rows(amount: float) -> Iterator[list[Cell]]:
        own = taught[: np.searchsorted(ends_minutes, amount, "right")]
        _write_folder(own, folder := scratch / f"{amount:g}")
        # All of the transcripts are all of the text.
        for text in (scratch / "text", None)[: 1 + (len(own) < 0.95 * len(taught))]:
            model, index = (
                scratch / f"{name}{amount:g}{bool(text)}" for name in ("model", "index")
            )
            searched = scratch / "searched", index
            if own:
                train_model(folder, model, text=text, encoder=encoder)
                index_audio(model, *searched, num_jobs=0)
            else:
                index_audio(
                    UNIVERSAL, *searched, num_jobs=0, rules=rules, text=text, encoder=encoder
                )
            hits_of = trial.search(Collection(index))
            figures = trial.figures(hits_of)
            shares = map(percent, trial.found_and_right(hits_of))
            yield [f"{amount:g}", "yes" if text else "no", figures["atwv"], figures["map"], *shares]

    header = ["Minutes", "Text", "ATWV", "MAP", "Found (%)", "Right (%)"]
    return Table("minutes", "", header, [row for amount in minutes for row in rows(amount)])


def _write_folder(utterances: Sequence[Utterance], folder: Path) -> None:
    for name, link in link_recordings(utterances, folder).items():
        own = (one for one in utterances if one.track.file == name and one.text)
        tier = Tier("speech", [Annotation(one.text or "", one.start_s, one.end_s) for one in own])
        link.with_suffix(".eaf").write_text(elan_text([tier], link, folder), encoding="utf-8")
