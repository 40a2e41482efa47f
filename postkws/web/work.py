"""The long jobs that the page asks for. Each can be run again, and then goes on where it was."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from postkws.api.evaluation import evaluate
from postkws.api.indexing import index_audio, respell_index
from postkws.api.training import train_model
from postkws.corpus.sets import load_utterances, prepare_data, store_measured
from postkws.errors import InputError
from postkws.formats.kaldi.datadir import Utterance
from postkws.hits import Track
from postkws.index.directory import is_model_intact
from postkws.index.manifest import Manifest
from postkws.marks.learning import MIN_RIGHT_MARKS
from postkws.marks.marks import Marks
from postkws.model.folder import UNIVERSAL, Model
from postkws.web.library import Shelf
from postkws.written.store import Written

# One turn in so many is kept from training, so that the new model can be judged fairly.
_JUDGED_EVERY = 6


def update(shelf: Shelf, job: dict[str, Any]) -> None:
    """Index what is new in the collection's folders."""
    _index(shelf, Path(shelf.index), shelf.options)


def respell(shelf: Shelf, job: dict[str, Any]) -> None:
    """Change the language, the rules or the text."""
    respell_index(shelf.index, **job["options"])


def try_model(shelf: Shelf, job: dict[str, Any]) -> None:
    """Index the recordings again with another model, and compare it where there are transcripts."""
    index = Path(job["index"])
    _index(shelf, index, job["options"])
    folders = _transcribed_folders(shelf)
    _offer(shelf, index, job["options"]["model"], folders[0] if folders else None)


def train(shelf: Shelf, job: dict[str, Any]) -> None:
    """Learn from the transcripts and the marks, index again, and compare on turns set aside."""
    index = Path(job["index"])
    model, sets = (index.with_name(f"{index.name}.{part}") for part in ("model", "turns"))
    counts = Marks(Path(shelf.index), Path(shelf.marks)).counts().values()
    told: dict[str, Any] = {}
    if sum(num_right for _, num_right in counts) >= MIN_RIGHT_MARKS:
        told = {"marks": shelf.index, "marks_file": shelf.marks}
    utterances = _transcribed_turns(shelf, sets)
    if not (utterances or told):
        raise InputError(
            f"there is nothing to learn from; mark {MIN_RIGHT_MARKS} hits as right, or read some "
            "transcripts"
        )
    judged = utterances[_JUDGED_EVERY - 1 :: _JUDGED_EVERY]
    if judged:
        store_measured(judged, sets / "judged")
    if utterances:
        store_measured(
            [one for at, one in enumerate(utterances, 1) if at % _JUDGED_EVERY], sets / "taught"
        )
        told["language"] = Model(Path(shelf.index)).language_code
    train_model(sets / "taught" if utterances else None, model, **told)
    _index(shelf, index, {"model": str(model)})
    _offer(shelf, index, str(model), sets / "judged" if judged else None)


KINDS: dict[str, Callable[[Shelf, dict[str, Any]], None]] = {
    "update": update,
    "respell": respell,
    "try": try_model,
    "train": train,
}


def _index(shelf: Shelf, index: Path, options: dict[str, Any]) -> None:
    """A file that cannot be read is listed with the recordings, and stops nothing."""
    for folder in shelf.folders:
        own = {"model": str(index)} if is_model_intact(index) else {"model": UNIVERSAL, **options}
        transcripts = True if shelf.tiers is not None else None
        try:
            index_audio(
                folder=folder,
                index=index,
                num_jobs=0,
                transcripts=transcripts,
                tiers=shelf.tiers or (),
                **own,
            )
        except InputError as error:
            failures = "\n".join(Manifest.load(index).failed.values())
            if not failures or str(error).partition("\n")[0] not in failures:
                raise


def _transcribed_folders(shelf: Shelf) -> list[Path]:
    audio = [Path(one.audio) for one in Written.load(Path(shelf.index)).recordings.values()]
    folders = (Path(folder).resolve() for folder in shelf.folders)
    return [folder for folder in folders if any(path.is_relative_to(folder) for path in audio)]


def _tiers(shelf: Shelf) -> list[str]:
    asked = Written.load(Path(shelf.index)).tiers_of.values()
    return list(dict.fromkeys(name for tiers in asked for name in tiers))


def _transcribed_turns(shelf: Shelf, scratch: Path) -> list[Utterance]:
    """Recordings of different folders may have one name, so each gets its folder's number."""
    utterances = []
    for number, folder in enumerate(_transcribed_folders(shelf)):
        prepare_data(folder, scratch / str(number), tiers=_tiers(shelf), allows_commands=False)
        for one in load_utterances(scratch / str(number)):
            track = Track(f"{number}-{one.track.file}", one.track.channel)
            names = f"{number}-{one.name}", f"{number}-{one.recording}"
            utterances.append(replace(one, name=names[0], recording=names[1], track=track))
    return utterances


def _offer(shelf: Shelf, index: Path, model: str, transcripts: Path | None) -> None:
    shelf.trial = {"index": str(index), "model": model, "results": []}
    if transcripts:
        results = evaluate([shelf.index, index], transcripts, tiers=_tiers(shelf))
        shelf.trial["results"] = [result.record() for result in results]
