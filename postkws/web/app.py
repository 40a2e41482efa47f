"""The server. It answers only its own page, at a secret address, and reads only indexed audio."""

import codecs
import io
import logging
import math
import mimetypes
import re
import secrets
import socket
import threading
import zipfile
from pathlib import Path
from typing import Any

from flask import Flask, Response, abort, jsonify, request
from werkzeug.exceptions import HTTPException
from werkzeug.serving import make_server

from postkws.console import FLAGS, describe_failure
from postkws.errors import InputError, reworded
from postkws.retrieval.hit import Hit
from postkws.retrieval.outputs import LABEL_SUFFIXES, files_of
from postkws.web.secret import behind_secret
from postkws.web.session import Session

_LOOPBACK = "127.0.0.1"
_SECRET_BYTES = 18
_MAX_CLIP_S = 60
_MAX_REQUEST_BYTES = 1 << 20
_PAGE_HITS = 50
# What the page has in place of an argument. For any other, the server must be started again.
_FIELDS = {"search_all": "the command; here, type one word in the search box"}
# Windows would take these from its registry, where any program may have changed them.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; media-src blob:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def create_app(index: Path, marks_path: Path | None = None, is_exhaustive: bool = False) -> Flask:
    """Return the application; raise InputError if the directory is no index."""
    for suffix, kind in _MEDIA_TYPES.items():
        mimetypes.add_type(kind, suffix)
    app = Flask(__name__, static_folder="page", static_url_path="")
    app.config["MAX_CONTENT_LENGTH"] = _MAX_REQUEST_BYTES
    # Two locks, so that a mark is saved and a clip is played while a search runs.
    opening, searching = threading.Lock(), threading.Lock()
    current = Session(index, marks_path, is_exhaustive)

    def session() -> Session:
        """Follow an index that has been added to since."""
        nonlocal current
        with opening:
            if current.is_outdated:
                current = Session(index, marks_path, is_exhaustive)
            return current

    app.before_request(_refuse_strangers)

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    @app.errorhandler(InputError)
    @app.errorhandler(OSError)
    def explain(error: InputError | OSError) -> tuple[Response, int]:
        faults = InputError(describe_failure(error)).faults
        message = reworded(describe_failure(error), FLAGS | _FIELDS)
        return jsonify(error=message, faults=[fault._asdict() for fault in faults]), 400

    @app.errorhandler(HTTPException)
    def refuse(error: HTTPException) -> tuple[Response, int]:
        return jsonify(error=error.description), error.code or 500

    @app.get("/")
    def page() -> Response:
        return app.send_static_file("index.html")

    @app.get("/api/index")
    def summary() -> Response:
        return jsonify(session().summary())

    @app.get("/api/search")
    def search() -> Response:
        word, sounds = request.args["word"].strip(), request.args.get("sounds", "").strip()
        examples = tuple(request.args.getlist("example"))
        count = request.args.get("count", _PAGE_HITS, type=int)
        if not word:
            abort(400, "Type a word.")
        with searching:
            return jsonify(session().results(word, sounds, examples, count))

    @app.get("/api/clip")
    def clip() -> Response:
        track = request.args["recording"], request.args.get("channel", "")
        return Response(session().clip(*track, *_stretch(request.args)), mimetype="audio/wav")

    @app.post("/api/mark")
    def mark() -> Response:
        told = request.get_json()
        if not _is_mark(told):
            abort(400, "A mark needs a word, a recording, and true, false or null.")
        place = told["word"], told["recording"], *_stretch(told)
        channel, sounds = str(told.get("channel", "1")), str(told.get("sounds", "")).strip()
        session().marks.set(*place, told.get("is_right"), channel, sounds)
        return jsonify(marks=len(session().marks.of()))

    @app.get("/api/export/<any(csv, elan, textgrid):form>")
    def export(form: str) -> Response:
        return _download(session().marks.as_hits(), form)

    return app


def serve(
    index: Path, port: int, marks_path: Path | None = None, is_exhaustive: bool = False
) -> None:
    """Serve until interrupted; raise InputError if the port is taken."""
    secret = secrets.token_urlsafe(_SECRET_BYTES)
    app = behind_secret(create_app(index, marks_path, is_exhaustive), secret)
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except (OSError, OverflowError) as error:
        raise InputError(f"port {port}: {error}; give another with --port") from None
    with listener:
        port = listener.getsockname()[1]
        server = make_server(_LOOPBACK, port, app, threaded=True, fd=listener.fileno())
        address = f"http://{_LOOPBACK}:{port}/{secret}/"
        print(f"Open {address} in your browser. Ctrl-C stops it.", flush=True)
        server.serve_forever()


def _refuse_strangers() -> None:
    """Another site may send a browser here, also under its own name, by DNS rebinding."""
    host = request.headers.get("Host", "")
    if not re.fullmatch(r"(127\.0\.0\.1|localhost)(:\d+)?", host):
        abort(403, "This page answers only as 127.0.0.1 or localhost.")
    own_origin = f"http://{host}"
    sources = [request.headers.get(name, own_origin) for name in ("Origin", "Referer")]
    is_from_own_page = all(f"{source}/".startswith(f"{own_origin}/") for source in sources)
    is_same_site = request.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
    if not (is_from_own_page and is_same_site):
        abort(403, "This page answers no other site. Type its address into the browser.")


def _is_mark(told: Any) -> bool:
    if not isinstance(told, dict) or told.get("is_right") not in (True, False, None):
        return False
    word, recording = told.get("word"), told.get("recording")
    return isinstance(word, str) and isinstance(recording, str) and bool(word.strip())


def _stretch(told: Any) -> tuple[float, float]:
    try:
        start_s, end_s = float(told["start_s"]), float(told["end_s"])
    except (KeyError, TypeError, ValueError):
        start_s = end_s = math.nan
    if not (0 <= start_s < end_s <= start_s + _MAX_CLIP_S and end_s < 1e7):
        abort(400, f"Give start_s and end_s, at most {_MAX_CLIP_S} s apart.")
    return start_s, end_s


def _download(hits: list[Hit], form: str) -> Response:
    name = "marks.csv"
    if form in LABEL_SUFFIXES:
        name, buffer = f"marks-{form}.zip", io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for path, contents in files_of(hits, form, Path()).items():
                archive.writestr(path.name, contents)
        data = buffer.getvalue()
    else:
        # Without the mark, a spreadsheet would not read it as UTF-8.
        data = codecs.BOM_UTF8 + files_of(hits, form, Path(name))[Path(name)]
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(data, headers=headers, mimetype="application/octet-stream")
