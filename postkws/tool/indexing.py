"""Index a folder of untranscribed audio, adding only what is new."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from postkws.acoustic.features import make_features
from postkws.acoustic.interface import FilterbankModel
from postkws.acoustic.predicting import compute_posteriors
from postkws.corpus.sets import find_audio, prepare_data, recording_name
from postkws.errors import Faults, InputError
from postkws.formats.audio import AUDIO_SUFFIXES, open_recording
from postkws.formats.datadir import Utterance, write_data_dir
from postkws.jobs.launch import Runner
from postkws.search.word_odds.index import build_odds_index
from postkws.store import Kind, Output, fingerprint_inputs
from postkws.tool.model_folder import MODEL, find_model, front_end_of

log = logging.getLogger(__name__)

COLLECTION = Kind("collection", version=1, stage="'postkws index'")
# An interrupted run loses at most this much work.
_SHARD_S = 4 * 3600

# For each audio file's absolute path: its name, shard, key within the shard, and fingerprint.
Catalogue = dict[str, dict[str, Any]]


def index_audio(
    model: str | Path, folder: str | Path, index: str | Path, *, num_jobs: int = 1
) -> int:
    """Add a folder's new and changed audio files to an index, and return how many there were.

    Args:
        model: a model folder, or a finished experiment that trained one from audio.
        folder: searched with its subfolders for wav, flac, ogg, opus, mp3 and sph files.
        index: made if it does not exist. It keeps its own copy of the model.
        num_jobs: processes to use.

    Raises:
        InputError: after indexing the others, if some files cannot be read.
    """
    model_dir, folder, index = find_model(Path(model)), Path(folder), Path(index)
    front_end_of(model_dir)
    paths = find_audio(folder)
    if not paths:
        raise InputError(f"{folder}: holds no {', '.join(AUDIO_SUFFIXES)} file; check the path")
    _adopt_model(model_dir, index / "model")
    known, faults = read_catalogue(index), Faults()
    new = {}
    for path in paths:
        with faults.collect():
            entry = {
                "name": recording_name(path.relative_to(folder)),
                "fingerprint": fingerprint_inputs([path]),
            }
            if known.get(str(path.resolve()), {}).get("fingerprint") != entry["fingerprint"]:
                with open_recording(str(path)) as recording:
                    new[str(path.resolve())] = {**entry, "duration_s": recording.duration_s}
    log.info("%s: %d files to index, of %d", folder, len(new), len(paths))
    num_added = sum(_add(shard, index, Runner(num_jobs), faults) for shard in _shards(new))
    faults.raise_any()
    return num_added


def read_catalogue(index: Path) -> Catalogue:
    """Return the files of an index, or none if the directory is no index."""
    return COLLECTION.open(index).info["files"] if COLLECTION.marker(index).exists() else {}


def _adopt_model(source: Path, own: Path) -> None:
    stored = MODEL.open(source)
    if not MODEL.is_finished(own):
        own.mkdir(parents=True, exist_ok=True)
        stored.copy_to(own)
    elif MODEL.open(own).digest != stored.digest:
        raise InputError(f"{own.parent}: was made with another model; give {own}, or a new index")


def _shards(files: Catalogue) -> Iterator[Catalogue]:
    shard: Catalogue = {}
    total_s = 0.0
    for number, (path, entry) in enumerate(files.items(), start=1):
        shard[path], total_s = entry, total_s + entry["duration_s"]
        if total_s >= _SHARD_S or number == len(files):
            yield shard
            shard, total_s = {}, 0.0


def _add(files: Catalogue, index: Path, runner: Runner, faults: Faults) -> int:
    """Index files as a new shard. One that fails only when decoded is noted and left out."""
    try:
        _add_shard(files, index, runner)
    except InputError as error:
        readable = {path: entry for path, entry in files.items() if f"{path}:" not in str(error)}
        if len(readable) == len(files):
            raise
        faults.add(str(error))
        return _add(readable, index, runner, faults) if readable else 0
    return len(files)


def _add_shard(files: Catalogue, index: Path, runner: Runner) -> None:
    output, model = Output(index, COLLECTION, {}, []), index / "model"
    with output.writing() as work_dir:
        catalogue = read_catalogue(index)
        number = 1 + max((entry["shard"] for entry in catalogue.values()), default=0)
        shard = shard_dir(index, number)
        keys = {path: f"{at:06d}" for at, path in enumerate(files)}
        source, data, features = (work_dir / name for name in ("source", "data", "features"))
        source.mkdir()
        write_data_dir(source, [Utterance.whole(key, path) for path, key in keys.items()])
        prepare_data(source, data)
        front_end = front_end_of(model)
        if takes_features := isinstance(front_end, FilterbankModel):
            make_features(data, features, front_end.rate_hz, runner)
        compute_posteriors(model, features if takes_features else data, shard, runner)
        build_odds_index(model, model, shard, shard, runner)
        added = {
            path: {**entry, "shard": number, "key": keys[path]} for path, entry in files.items()
        }
        output.info["files"] = catalogue | added
    log.info(
        "%s: added %d files, %.2f h",
        index,
        len(files),
        sum(e["duration_s"] for e in files.values()) / 3600,
    )


def shard_dir(index: Path, number: int) -> Path:
    """Return where an index keeps the shard with that number."""
    return index / "shards" / str(number)
