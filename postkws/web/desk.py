"""All that the app has open, and how a request names a part of it."""

import math
import secrets
import tempfile
import threading
from pathlib import Path
from typing import Any, TypeVar

from flask import abort, current_app, request

from postkws.errors import InputError
from postkws.index.manifest import is_index
from postkws.web.jobs import Jobs
from postkws.web.library import Library, Shelf
from postkws.web.session import Session
from postkws.web.word_list import WordQueue

MAX_UPLOAD_BYTES = 50 << 20
_MAX_STRETCH_S = 60
Value = TypeVar("Value")


class Desk:
    """One for each start of the app.

    Attributes:
        served: the collection that a request means if it names none.
        quit: is set when the user asks the program to end.
    """

    def __init__(self, library: Library, served: Shelf | None, is_exhaustive: bool) -> None:
        self.library, self.served, self._is_exhaustive = library, served, is_exhaustive
        self.jobs, self.quit = Jobs(library), threading.Event()
        self._sessions: dict[str, Session] = {}
        self._word_lists: dict[str, WordQueue] = {}
        self._opening = threading.Lock()
        self._uploads = tempfile.TemporaryDirectory(prefix="postkws-")
        self._upload_paths: dict[str, Path] = {}

    def shelf(self) -> Shelf:
        """Return the collection that the request names."""
        key = request.args.get("c") or (self.served.key if self.served else "")
        if key not in self.library.shelves:
            abort(404, "There is no such collection.")
        return self.library.shelves[key]

    def session(self, shelf: Shelf | None = None) -> Session:
        """Return a collection's index as it now is; raise InputError if there is none yet."""
        shelf = shelf or self.shelf()
        if not is_index(Path(shelf.index)):
            raise InputError(f"{shelf.name}: has no speech yet; wait for its first recording")
        with self._opening:
            own = self._sessions.get(shelf.key)
            if own is None or own.is_outdated or own.index != Path(shelf.index):
                own = Session(Path(shelf.index), Path(shelf.marks), self._is_exhaustive)
            self._sessions[shelf.key] = own
            return own

    def word_list(self) -> WordQueue:
        """Return that of the request's collection."""
        shelf = self.shelf()
        with self._opening:
            if shelf.key not in self._word_lists:
                self._word_lists[shelf.key] = WordQueue(Path(shelf.marks))
            return self._word_lists[shelf.key]

    def keep_upload(self) -> str:
        """Save the request's body until the program ends, and return a name for it."""
        name, suffix = secrets.token_hex(8), Path(request.args.get("name", "")).suffix
        path = Path(self._uploads.name, name + (suffix if suffix[1:].isalnum() else "")[:10])
        request.max_content_length = MAX_UPLOAD_BYTES
        path.write_bytes(request.get_data())
        self._upload_paths[name] = path
        return name

    def upload(self, name: str) -> Path:
        """Return a file that was kept; raise InputError if an earlier start had it."""
        if name not in self._upload_paths:
            raise InputError("that file or recording is no longer at hand; give it again")
        return self._upload_paths[name]

    def without_upload_paths(self, message: str) -> str:
        """The user knows an upload by no such name."""
        for path in self._upload_paths.values():
            message = message.replace(str(path), "your file")
        return message


def desk() -> Desk:
    """Return that of the running application."""
    return current_app.extensions["desk"]


def told(name: str, kind: type[Value], default: Value | None = None) -> Value:
    """Return a field of the request's JSON, and refuse the request if it is of another kind."""
    body = request.get_json()
    value = body.get(name, default) if isinstance(body, dict) else None
    if not isinstance(value, kind):
        abort(400, f"The request lacks its {name}.")
    return value


def stretch_s(fields: Any) -> tuple[float, float]:
    """Return the ``start_s`` and ``end_s`` of a request, or refuse it."""
    try:
        start_s, end_s = float(fields["start_s"]), float(fields["end_s"])
    except (KeyError, TypeError, ValueError):
        start_s = end_s = math.nan
    if not (0 <= start_s < end_s <= start_s + _MAX_STRETCH_S and end_s < 1e7):
        abort(400, f"Give start_s and end_s, at most {_MAX_STRETCH_S} s apart.")
    return start_s, end_s
