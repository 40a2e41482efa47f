"""The routes by which the page makes collections, and has them indexed, respelt and trained."""

import contextlib
import os
import shutil
import string
from functools import cache
from pathlib import Path
from typing import Any

from flask import Blueprint, Response, abort, jsonify, request

from postkws.corpus.folders import survey
from postkws.corpus.pairing import plain_name
from postkws.corpus.sidecars import SIDECAR_SUFFIXES
from postkws.corpus.turns import tier_samples
from postkws.errors import InputError
from postkws.formats.audio.recording import AUDIO_SUFFIXES
from postkws.formats.text import read_text
from postkws.index.manifest import is_index
from postkws.lexicon.graphemes import without_accents
from postkws.lexicon.language import LanguageOptions
from postkws.lexicon.trying import try_words
from postkws.machine import IS_WINDOWS
from postkws.model.folder import UNIVERSAL, Model
from postkws.web.desk import MAX_UPLOAD_BYTES, desk, told
from postkws.web.library import Shelf
from postkws.web.wording import in_page_terms
from postkws.written.store import FOLDER, WRITTEN

routes = Blueprint("arranging", __name__, url_prefix="/api")

_MAX_LANGUAGES = 12
_MAX_TRIED_WORDS = 50


@routes.get("/home")
def home() -> Response:
    """List the collections."""
    own = desk()
    shelves = [
        {"key": key, "name": shelf.name, "folders": shelf.folders, "job": own.jobs.state(shelf)}
        for key, shelf in own.library.shelves.items()
    ]
    served = own.served and own.served.key
    return jsonify(collections=shelves, served=served, max_upload_bytes=MAX_UPLOAD_BYTES)


@routes.get("/index")
def summary() -> Response:
    """Describe a collection, even one that has no speech yet."""
    shelf = desk().shelf()
    facts = {"files": 0, "hours": 0, "notices": [], "failed": [], "marks": 0, "model": None}
    with contextlib.suppress(InputError, OSError):  # a job may be replacing the model
        facts |= desk().session().summary() | {"model": _model_facts(Path(shelf.index))}
    written = WRITTEN.stated_options(Path(shelf.index, FOLDER)).get("tiers", {})
    tiers = sorted({name for own in written.values() for name in own}) if written else shelf.tiers
    own = {"name": shelf.name, "folders": shelf.folders, "tiers": tiers, "trial": shelf.trial}
    return jsonify(facts | own | {"job": desk().jobs.state(shelf)})


@routes.get("/job")
def job() -> Response:
    """Tell how far a collection's job is."""
    return jsonify(desk().jobs.state(desk().shelf()))


@routes.get("/folders")
def folders() -> Response:
    """List a folder's subfolders, and count what it holds itself."""
    folder = Path(request.args.get("path") or Path.home()).expanduser().absolute()
    entries = [entry for entry in os.scandir(folder) if not entry.name.startswith(".")]
    suffixes = [Path(entry.name).suffix.lower() for entry in entries]
    above = [str(folder.parent)] if folder.parent != folder else []
    if IS_WINDOWS and not above:
        above = [
            drive for letter in string.ascii_uppercase if Path(drive := f"{letter}:\\").is_dir()
        ]
    return jsonify(
        path=str(folder),
        above=above,
        folders=sorted(
            ([one.name, one.path] for one in entries if one.is_dir()),
            key=lambda one: one[0].casefold(),
        ),
        recordings=sum(suffix in AUDIO_SUFFIXES for suffix in suffixes),
        transcripts=sum(suffix in SIDECAR_SUFFIXES for suffix in suffixes),
    )


@routes.post("/tiers")
def tiers() -> Response:
    """List the tiers of some folders' transcripts, each with a sample."""
    samples: dict[str, str] = {}
    for folder in told("folders", list):
        samples |= tier_samples(survey(Path(str(folder))))
    return jsonify(tiers=list(samples.items()))


@routes.get("/languages")
def languages() -> Response:
    """Find languages by a part of a name, or by a code."""
    asked = _plain(request.args.get("name", ""))
    fitting = [
        (code, name) for code, name, plain in _languages() if asked in plain or asked == code
    ]
    fitting.sort(key=lambda one: (asked not in (one[0], _plain(one[1])), len(one[0]), len(one[1])))
    return jsonify(languages=fitting[:_MAX_LANGUAGES] if asked else [])


@routes.post("/sounds")
def sounds() -> Response:
    """Show how the universal model would read some words."""
    words = told("words", str).split()[:_MAX_TRIED_WORDS]
    results = try_words(words, LanguageOptions(told("language", str, ""), _rules()))
    readings = [
        in_page_terms(str(one)) if isinstance(one, InputError) else list(one) for one in results
    ]
    return jsonify(words=list(zip(words, readings, strict=True)))


@routes.post("/collections")
def create() -> Response:
    """Make a collection of a folder and start to index it, or take an index as it is."""
    library, folder = desk().library, _folder()
    if is_index(folder):
        library.save(shelf := library.adopt(folder))
        return jsonify(key=shelf.key)
    options = _options()
    shelf = library.create(told("name", str, "").strip() or folder.name)
    shelf.folders, shelf.options, shelf.tiers = [str(folder)], options, _tiers()
    desk().jobs.start(shelf, {"kind": "update"})
    return jsonify(key=shelf.key)


@routes.post(
    "/job/<any(update, respell, try, train, resume, stop, accept, decline, forget):action>"
)
def act(action: str) -> Response:
    """Start or stop a job, settle a trial, or take the collection off the list."""
    jobs, library, shelf = desk().jobs, desk().library, desk().shelf()
    if action == "stop":
        jobs.stop(shelf)
        return job()
    jobs.require_idle(shelf)
    if action == "forget":
        library.save(shelf, is_removed=True)
        return jsonify(is_saved=True)
    if action in ("accept", "decline"):
        if action == "accept" and shelf.trial:
            shelf.index, shelf.options = shelf.trial["index"], {"model": shelf.trial["model"]}
        shelf.trial = None
        library.save(shelf)
    else:
        jobs.start(shelf, _job_of(action, shelf))
    return job()


@routes.post("/quit")
def quit_app() -> Response:
    """End the program. Its jobs go on at the next start."""
    desk().quit.set()
    return jsonify(is_saved=True)


def _job_of(action: str, shelf: Shelf) -> dict[str, Any]:
    if action == "resume":
        return shelf.job or {"kind": "update"}
    if action == "update":
        added = [str(_folder())] if told("folder", str, "") else []
        gone = [one for one in shelf.folders if added and not Path(one).exists()]
        shelf.folders = [one for one in dict.fromkeys(shelf.folders + added) if one not in gone]
        shelf.tiers = shelf.tiers if _tiers() is None else _tiers()
        return {"kind": action}
    if action == "respell":
        options = {"language": told("language", str), "rules": _rules()}
        return {"kind": action, "options": options | _text(shelf.name)}
    options = _options() if action == "try" else {}
    if options and not is_index(Path(shelf.index)):  # the first choice has failed
        shelf.options = options
        return {"kind": "update"}
    return {"kind": action, "index": str(desk().library.free_path(shelf.name)), "options": options}


def _folder() -> Path:
    folder = Path(told("folder", str).strip().strip('"')).expanduser()
    if not folder.is_absolute() or not folder.is_dir():
        raise InputError(f"{folder}: is no folder; choose one")
    return folder


def _tiers() -> list[str] | None:
    return None if request.get_json().get("tiers") is None else list(map(str, told("tiers", list)))


def _rules() -> str:
    """Rules are typed here, and never name a file, which a leading space sees to."""
    rules = " ".join(told("rules", str, "").split())
    LanguageOptions(rules=f" {rules}").read_rules()
    return f" {rules}" if rules else ""


def _text(name: str) -> dict[str, str]:
    """An upload is kept in the home, as the job that needs it may outlive the program."""
    if not (upload := told("text", str, "")):
        return {}
    read_text(desk().upload(upload))
    path = desk().library.free_path(f"{name} text").with_suffix(".txt")
    path.parent.mkdir(0o700, parents=True, exist_ok=True)
    shutil.copyfile(desk().upload(upload), path)
    return {"text": str(path)}


def _options() -> dict[str, Any]:
    model, language = told("model", str, UNIVERSAL).strip(), told("language", str, "")
    if not model:
        abort(400, "Name the model.")
    if model == UNIVERSAL:
        try_words([], LanguageOptions(language, _rules()))
        return {"model": model, "language": language, "rules": _rules(), **_text("written")}
    is_trained = Path(model, "model.info.json").exists() or Path(model, "model").is_dir()
    return {"model": model} if is_trained else {"model": model, "language": language}


def _model_facts(index: Path) -> dict[str, Any]:
    model = Model(index)
    rules = model.lang.pronouncer.rules if model.lang.pronouncer else {}
    return {
        "kind": _kind_of(model),
        "source": model.recogniser.source if model.is_recogniser else "",
        "language": model.language_code,
        "rules": " ".join(f"{letters}:{said}" for letters, said in rules.items()),
    }


def _kind_of(model: Model) -> str:
    if model.is_recogniser:
        return "recogniser"
    return UNIVERSAL if model.is_universal else "trained"


def _plain(name: str) -> str:
    return without_accents(plain_name(name))


@cache
def _languages() -> list[tuple[str, str, str]]:
    """Return the code, the name and all plain names of each in IANA's registry."""
    from langcodes.registry_parser import parse_registry

    return [
        (one["Subtag"], one["Description"][0], _plain(" ".join(one["Description"])))
        for one in parse_registry()
        if one["Type"] == "language" and "Deprecated" not in one and ".." not in one["Subtag"]
    ]
