"""Index a folder of untranscribed audio, and tidy an index."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from threading import Event

from postkws.acoustic.encoder.registry import find_encoder
from postkws.acoustic.recogniser.files import names_recogniser
from postkws.corpus.folders import survey
from postkws.errors import InputError, some
from postkws.formats.audio.channel_groups import CHOICES
from postkws.index.building import IndexBuilder, check_missing
from postkws.index.copies import find_copies
from postkws.index.directory import (
    adopt_model,
    adopt_recogniser,
    adopt_universal_model,
    change_language,
    claimed,
)
from postkws.index.manifest import Manifest, load_whole, require_index
from postkws.index.method import IndexMethod
from postkws.index.shards import (
    find_damage,
    merge_shards,
    method_of,
    rewrite_shards,
    set_damage_aside,
)
from postkws.jobs.launch import Runner, queue_runner
from postkws.lexicon.language import LanguageOptions
from postkws.machine import num_free_jobs
from postkws.model.folder import UNIVERSAL, Model
from postkws.progress import Callback, watched
from postkws.written.store import Written
from postkws.written.updating import TranscriptRun

log = logging.getLogger(__name__)


def index_audio(
    model: str | Path,
    folder: str | Path,
    index: str | Path,
    *,
    num_jobs: int = 1,
    language: str | None = None,
    rules: str | None = None,
    text: str | Path | None = None,
    encoding: str = "",
    word_list: bool | None = None,
    transcripts: bool | None = None,
    tiers: Sequence[str] = (),
    prune: bool = False,
    command: str = "",
    channels: str = "",
    encoder: str = "",
    device: str = "cpu",
    progress: Callback | None = None,
    cancel: Event | None = None,
) -> int:
    """Add a folder's new and changed audio files to an index, and return how many there were.

    A file that was moved or copied is known by its contents, and is not indexed again. An
    interrupted run keeps its work, and what a damaged index has lost is heard again.
    ``last_run.tsv`` in the index says what became of each file.

    Args:
        model: a model folder, a finished experiment that trained one from audio, "universal",
            or the hub id or the folder of a CTC recogniser.
        folder: one file, or a folder, which is searched with its subfolders.
        index: made if it does not exist. It keeps its own copy of any model but a recogniser.
        num_jobs: cores to use, or jobs for ``command``. With 0, those that are free are taken.
            The hits do not depend on it.
        language, rules, text: for "universal": the language's ISO code, rules from letters to
            the IPA such as ``"c:tʃ ny:ɲ"`` or a file of them, and a file of its written text.
            An index keeps any that is not given, and an empty value removes one. A recogniser
            takes a code, which picks its adapter if it has several, and one of phones takes rules.
        encoding: of those files, if they are not Unicode.
        word_list: false keeps the code from bringing the language's commonest words.
        transcripts: search the transcripts that lie with the audio too. Once they were asked for,
            each run on that folder reads them again, until this is false.
        tiers: those of ELAN and Praat files that hold what is spoken.
        prune: forget the files of the index that no longer exist.
        command: a job runner of the recipe's, or ``slurm`` with any options for it.
        channels: "auto" hears channels and sound tracks apart if they hold different speech,
            "apart" always does, and "mix" mixes the first track. If it is not given, new files
            take "auto", and indexed ones stay as they are.
        encoder: for a new index of "universal": "whisper-base", which is the default, or
            "w2v-bert", which finds more and is about ten times as slow.
        device: where a recogniser runs, such as "cuda", "cuda:1" or "mps".
        progress: is called with a ``Progress`` about twice a second. The files that are finished
            can be searched meanwhile.
        cancel: once it is set, the call ends with ``Cancelled``. Call again to go on.

    Raises:
        InputError: after indexing the others, if some files cannot be read.
    """
    folder, index = Path(folder), Path(index)
    if channels not in ("", *CHOICES):
        raise InputError(f"channels: '{channels}' is no choice; give {', '.join(CHOICES)}")
    found = survey(folder, passed_over=index)
    if not found.audio and not found.failed:
        others = f" among {some(found.not_audio)}" if found.not_audio else ""
        raise InputError(f"{folder}: holds no audio{others}; check the path")
    told = LanguageOptions(language, rules, text, encoding, word_list)
    adopt = _adopter(str(model), told, encoder, device, runs_here=not command.strip())
    with claimed(index), watched(progress, cancel):
        written = Written.load(index)
        told_tiers = [tiers] if isinstance(tiers, str) else list(tiers)
        turns = TranscriptRun(written, folder, found, transcripts, told_tiers, encoding)
        adopt(index)
        manifest, own_model = Manifest.load(index), Model(index)
        method = method_of(own_model)
        if manifest.is_unreadable:
            log.warning("%s: its list of files is damaged; index each of its folders again", index)
        set_damage_aside(manifest, find_damage(manifest, method, is_thorough=True))
        builder = IndexBuilder(manifest, method, channels)
        builder.plan(folder, found)
        try:
            builder.run_jobs(folder, _runner(num_jobs, command, own_model, device), device)
        finally:
            builder.store()
        builder.finish()
        check_missing(manifest, prune)
        merge_shards(manifest, method)
        find_copies(manifest, method)
        if turns.store(manifest) and own_model.is_universal and own_model.stores_sounds:
            change_language(index, LanguageOptions(transcribed=written.texts()))
            manifest.save()
            merge_shards(manifest, method_of(Model(index)))
        builder.run_report.close(index, folder)
        return len(builder.run_report.paths_in("indexed"))


def respell_index(
    index: str | Path,
    *,
    language: str | None = None,
    rules: str | None = None,
    text: str | Path | None = None,
    encoding: str = "",
    word_list: bool | None = None,
) -> None:
    """Replace a universal index's language, rules or text. That needs no audio and no encoder.

    What is not given is kept, and an empty value removes one. An index that lacks its language's
    word list gets it, unless ``word_list`` is false or once was.

    Raises:
        InputError: if one of them is faulty, or the index is of another model or of postkws 0.1.
    """
    index = Path(index)
    require_index(index)
    with claimed(index):
        manifest = _checked_manifest(index, method_of(Model(index)))
        told = LanguageOptions(language, rules, text, encoding, word_list)
        change_language(index, told, renews=True)
        manifest.save()
        merge_shards(manifest, method_of(Model(index)))


def compact_index(index: str | Path, *, prune: bool = False) -> None:
    """Rewrite an index in today's form, which is about a tenth the size of version 1.

    Args:
        prune: first forget the files that no longer exist.

    Raises:
        InputError: if the directory is no index, or another run is writing to it.
    """
    index = Path(index)
    require_index(index)
    with claimed(index):
        method = method_of(Model(index))
        manifest = _checked_manifest(index, method)
        check_missing(manifest, prune)
        rewrite_shards(manifest, method)
    size_mb = sum(path.stat().st_size for path in index.glob("shards/*/*")) / 1e6
    log.info("%s: %d files in %.1f MB, and the model", index, len(manifest.files), size_mb)


def _checked_manifest(index: Path, method: IndexMethod) -> Manifest:
    """Damage must be found before a shard is written again, with a new digest."""
    manifest = load_whole(index)
    set_damage_aside(manifest, find_damage(manifest, method, is_thorough=True))
    for notice in manifest.notices():
        log.warning("%s", notice)
    return manifest


def _adopter(
    model: str, told: LanguageOptions, encoder: str, device: str, runs_here: bool
) -> Callable[[Path], None]:
    """Check the options against the kind of model, and return what gives an index that model."""
    source = None
    if model != UNIVERSAL and not names_recogniser(model):
        source = Model(Path(model))
        source.require_front_end()
    is_recogniser = model != UNIVERSAL and (source is None or source.is_recogniser)
    if device != "cpu" and not is_recogniser:
        raise InputError(f"{model}: runs on the processor alone; leave out `device`")
    if model == UNIVERSAL:
        spec = find_encoder(encoder) if encoder else None
        return partial(adopt_universal_model, language=told, spec=spec)
    if encoder or (source and (told.code or told.rules or told.text)):
        raise InputError(
            f"a language, rules, text and an encoder are for '{UNIVERSAL}'; {model} has its own"
        )
    if source is None:
        probed_on = device if runs_here else "cpu"
        return partial(adopt_recogniser, name=model, told=told, device=probed_on)
    if is_recogniser and not source.recogniser.is_of(source.recogniser.files()):
        raise InputError(
            f"{source.recogniser.source}: has changed since {model} was made; give it by that name"
        )
    return partial(adopt_model, source=source)


def _runner(num_jobs: int, command: str, model: Model, device: str) -> Runner:
    if command.strip():
        return queue_runner(num_jobs, command)
    if device != "cpu":
        return Runner(num_jobs or 1)
    return Runner(num_jobs or num_free_jobs(model.job_mb))
