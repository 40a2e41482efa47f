"""The routes by which the page searches, plays, marks and exports."""

import codecs
import io
import zipfile
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

from flask import Blueprint, Response, abort, jsonify, request

from postkws.api.collection import Collection
from postkws.errors import InputError
from postkws.formats.nist.kwlist import Keyword
from postkws.report.tables import as_csv
from postkws.retrieval.examples import parse_excerpt
from postkws.retrieval.hit import Hit
from postkws.retrieval.labels import SUFFIXES
from postkws.retrieval.outputs import FORMATS, files_of, with_twv_scores
from postkws.retrieval.summary import summary_table
from postkws.web.desk import desk, stretch_s, told
from postkws.web.session import Question, hit_row

routes = Blueprint("listening", __name__, url_prefix="/api")

_PAGE_HITS = 50
_PAGE_MARKS = 100
_EXPORTED_PROBABILITY = 0.05
_CLIP_CONTEXT_S = 0.5
_FILE_SUFFIXES = {"table": ".txt", "jsonl": ".jsonl", "csv": ".csv", "kwslist": ".xml"}


@routes.get("/search")
def search() -> Response:
    """Answer with the hits of a word, of some examples, or of an entry of the word list."""
    count, question = request.args.get("count", _PAGE_HITS, type=int), _question()
    results = desk().session().results(question, count, reorders="reorder" in request.args)
    return jsonify(results | {"word": question.keyword.text, "gloss": question.keyword.gloss})


@routes.get("/clip")
def clip() -> Response:
    """Answer with a stretch of an indexed recording."""
    track = (
        request.args["recording"],
        request.args.get("contents", ""),
        request.args.get("channel", ""),
    )
    sound = desk().session().clip(*track, *stretch_s(request.args))
    return Response(sound, mimetype="audio/wav")


@routes.get("/state")
def state() -> Response:
    """Tell whether a recording is still the one that a hit was found in."""
    named = request.args["recording"], request.args.get("contents", "")
    return jsonify(state=desk().session().state(*named))


@routes.post("/mark")
def mark() -> Response:
    """Answer only once the mark is on the disk."""
    word, fields = told("word", str).strip(), request.get_json()
    if not word or fields.get("is_right") not in (True, False, None):
        abort(400, "A mark needs a word, a recording, and true, false or null.")
    desk().session().marks.set(
        word,
        told("recording", str),
        *stretch_s(fields),
        fields.get("is_right"),
        channel=told("channel", str, "1"),
        sounds=told("sounds", str, "").strip(),
        note=told("note", str, ""),
        contents=told("contents", str, ""),
        formers_s=[stretch_s(edges) for edges in told("formers", list, [])],
    )
    return jsonify(is_saved=True)


@routes.get("/marks")
def marks() -> Response:
    """List the marked words with their counts, and a page of the marks of one or all."""
    own, first = desk().session().marks, max(0, request.args.get("first", 0, type=int))
    found = own.of(request.args.get("word"))
    rows = [
        hit_row(one.hit)
        | {"is_right": one.is_right, "sounds": one.sounds, "contents": one.contents}
        for one in found[first : first + _PAGE_MARKS]
    ]
    return jsonify(words=list(own.counts().items()), marks=rows, count=len(found), page=_PAGE_MARKS)


@routes.post("/upload")
def upload() -> Response:
    """Keep a file for a later request."""
    return jsonify(upload=desk().keep_upload())


@routes.get("/words")
def words() -> Response:
    """List the entries of the word list."""
    session = desk().session()
    return jsonify(desk().word_list().rows(session.index, session.marks))


@routes.post("/words")
def load_words() -> Response:
    """Take an upload as the word list."""
    path = desk().upload(told("upload", str))
    desk().word_list().replace(desk().session().collection.read_keywords(path))
    return words()


@routes.post("/place")
def place() -> Response:
    """Remember how far the user has come in the word list."""
    checked = {
        int(at): bool(flag) for at, flag in told("checked", dict, {}).items() if at.isdecimal()
    }
    desk().word_list().go_to(told("at", int), checked)
    return jsonify(is_saved=True)


@routes.get("/export/<form>")
def export(form: str) -> Response:
    """Answer with the marks, or with the hits of one search or of the whole word list."""
    session, what = desk().session(), request.args.get("what", "marks")
    if form not in (*FORMATS, "clips", "summary"):
        abort(404, "There is no such format.")
    hits_of: dict[str, list[Hit]] = {}
    if what == "marks":
        hits_of[""] = session.marks.as_hits()
    elif what == "hits":
        hits_of[""] = [
            h for h in session.hits(_question()) if h.probability >= _EXPORTED_PROBABILITY
        ]
    else:
        hits_of, remarks = _search_the_list(Collection(session.index))
        if form == "summary":
            text = as_csv(summary_table(desk().word_list().entries, hits_of, remarks))
            return _download({Path("summary.csv"): text.encode(errors="replace")}, "")
    hits = [hit for own in hits_of.values() for hit in own]
    if not hits or form == "summary":
        raise InputError("there is nothing to download; search or mark some hits first")
    if form == "kwslist" and what != "marks":
        by_id = [replace(hit, keyword=hit.entry or hit.keyword) for hit in hits]
        hits = with_twv_scores(by_id, session.collection.hours)
    if form == "clips" and what == "marks":  # the others cannot be heard any more
        hits = [hit for hit in hits if not (hit.is_changed or hit.is_missing)]
    theirs = session.marks.transcript_files() if "with_transcripts" in request.args else None
    files = files_of(hits, form, None, _CLIP_CONTEXT_S, theirs)
    if form not in (*SUFFIXES, "clips"):
        files = {Path(what + _FILE_SUFFIXES[form]): files[Path()]}
    return _download(files, f"{what}-{form}.zip")


def _question() -> Question:
    if "entry" in request.args:
        keyword = desk().word_list().entry(request.args.get("entry", -1, type=int))
    else:
        keyword = Keyword("", request.args.get("word", "").strip())
    if not keyword.text:
        abort(400, "Type a word.")
    if sounds := request.args.get("sounds", "").split():
        keyword = keyword._replace(typed_units=tuple(sounds), variants=())
    return Question(keyword, tuple(map(_example, request.args.getlist("example"))))


def _example(name: str) -> str:
    """An example is a stretch of the index or an upload, and never any other file."""
    excerpt = parse_excerpt(name)
    if excerpt and desk().session().collection.has_recording(excerpt.name):
        return name
    return str(desk().upload(name))


def _search_the_list(collection: Collection) -> tuple[dict[str, list[Hit]], dict[str, str]]:
    usable, remarks = [], {}
    for entry in desk().word_list().entries:
        try:
            remarks[entry.text] = "; ".join(collection.remarks(entry))
            usable.append(entry)
        except InputError as error:
            remarks[entry.text] = str(error)
    return collection.search_all(usable, min_probability=_EXPORTED_PROBABILITY), remarks


def _download(files: dict[Path, bytes], archive_name: str) -> Response:
    if len(files) == 1:
        ((path, data),) = files.items()
        # Without the mark, a spreadsheet would not read it as UTF-8.
        name, data = path.name, codecs.BOM_UTF8 * (path.suffix == ".csv") + data
    else:
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
            for path, contents in files.items():
                archive.writestr(path.name, contents)
        name, data = archive_name, buffer.getvalue()
    headers = {
        "Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, errors='replace')}"
    }
    return Response(data, headers=headers, mimetype="application/octet-stream")
