"""The server. It answers only its own page, and only at a secret address."""

import contextlib
import html
import logging
import mimetypes
import os
import re
import secrets
import socket
import threading
import webbrowser
from pathlib import Path

from flask import Flask, Response, abort, jsonify, request
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge
from werkzeug.serving import make_server

from postkws.console import describe_failure
from postkws.errors import InputError
from postkws.locking import locked
from postkws.web import arranging, listening
from postkws.web.desk import MAX_UPLOAD_BYTES, Desk
from postkws.web.library import Library, default_home
from postkws.web.secret import behind_secret
from postkws.web.wording import in_page_terms

# A browser keeps unsent marks by the port, so each start tries the same one.
USUAL_PORT = 8765
_LOOPBACK = "127.0.0.1"
_SECRET_BYTES = 18
_MAX_REQUEST_BYTES = 1 << 20
_OPENER = "open.html"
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


def create_app(
    index: Path | None,
    marks_path: Path | None = None,
    is_exhaustive: bool = False,
    home: Path | None = None,
) -> Flask:
    """Return the application, open on an index or else on its start page.

    Raises:
        InputError: if the directory is no index.
    """
    for suffix, kind in _MEDIA_TYPES.items():
        mimetypes.add_type(kind, suffix)
    app = Flask(__name__, static_folder="page", static_url_path="")
    app.config["MAX_CONTENT_LENGTH"] = _MAX_REQUEST_BYTES
    library = Library(home or default_home())
    served = library.adopt(index, marks_path) if index else None
    desk = app.extensions["desk"] = Desk(library, served, is_exhaustive)
    if served:
        _ = desk.session(served).collection  # so that a fault shows in the terminal
    app.before_request(_refuse_strangers)
    app.register_blueprint(arranging.routes)
    app.register_blueprint(listening.routes)

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    @app.errorhandler(InputError)
    @app.errorhandler(OSError)
    def explain(error: InputError | OSError) -> tuple[Response, int]:
        return jsonify(error=in_page_terms(desk.without_upload_paths(describe_failure(error)))), 400

    @app.errorhandler(HTTPException)
    def refuse(error: HTTPException) -> tuple[Response, int]:
        if isinstance(error, RequestEntityTooLarge):
            error.description = f"A file may have at most {MAX_UPLOAD_BYTES >> 20} MB."
        return jsonify(error=error.description), error.code or 500

    @app.get("/")
    def page() -> Response:
        return app.send_static_file("index.html")

    return app


def serve(
    index: Path, port: int, marks_path: Path | None = None, is_exhaustive: bool = False
) -> None:
    """Serve an index until the user ends it; raise InputError if the port is taken."""
    _run(create_app(index, marks_path, is_exhaustive), port, opener=None, opens_browser=False)


def run_app(home: Path, port: int | None, opens_browser: bool) -> None:
    """Serve a home's collections, and go on with their jobs. A second start shows the first."""
    home.mkdir(0o700, parents=True, exist_ok=True)
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(locked(home, ".app.lock"))
        except InputError:
            print(f"postkws is running already; open {home / _OPENER} in your browser.")
            if opens_browser:
                webbrowser.open((home / _OPENER).absolute().as_uri())
            return
        stack.callback((home / _OPENER).unlink, missing_ok=True)
        app = create_app(None, home=home)
        app.extensions["desk"].jobs.resume_all()
        _run(app, port, home / _OPENER, opens_browser)


def _run(app: Flask, port: int | None, opener: Path | None, opens_browser: bool) -> None:
    secret = secrets.token_urlsafe(_SECRET_BYTES)
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    with _listener(port) as listener:
        port = listener.getsockname()[1]
        guarded = behind_secret(app, secret)
        server = make_server(_LOOPBACK, port, guarded, threaded=True, fd=listener.fileno())
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://{_LOOPBACK}:{port}/{secret}/"
        if opener:
            _write_opener(opener, address)
        print(f"Open {address} in your browser. Ctrl-C stops it.", flush=True)
        if opener and opens_browser:
            threading.Thread(
                target=webbrowser.open, args=[opener.absolute().as_uri()], daemon=True
            ).start()
        with contextlib.suppress(KeyboardInterrupt):
            while not app.extensions["desk"].quit.wait(0.5):  # Windows lets Ctrl-C end no long wait
                pass
        server.shutdown()


def _listener(port: int | None) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, USUAL_PORT if port is None else port))
    except (OSError, OverflowError) as error:
        if port is None:
            return socket.create_server((_LOOPBACK, 0))
        raise InputError(f"port {port}: {error}; give another with --port") from None


def _write_opener(path: Path, address: str) -> None:
    """Other accounts can read a browser's command line, so the secret goes in a private file."""
    path.unlink(missing_ok=True)
    link = html.escape(address)
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.write(
            f'<meta http-equiv="refresh" content="0;url={link}"><a href="{link}">postkws</a>'
        )


def _refuse_strangers() -> None:
    """Another site may send a browser here, also under its own name, by DNS rebinding."""
    host, headers = request.headers.get("Host", ""), request.headers
    if not re.fullmatch(r"(127\.0\.0\.1|localhost)(:\d+)?", host):
        abort(403, "This page answers only as 127.0.0.1 or localhost.")
    own_origin = f"http://{host}"
    sources = [headers.get(name, own_origin) for name in ("Origin", "Referer")]
    is_from_own_page = all(f"{source}/".startswith(f"{own_origin}/") for source in sources)
    is_same_site = headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
    # The private file that opens the app counts as another site. It may only show the bare page.
    is_opened = request.path == "/" and headers.get("Sec-Fetch-Dest") == "document"
    if not (is_from_own_page and (is_same_site or is_opened)):
        abort(403, "This page answers no other site. Type its address into the browser.")
