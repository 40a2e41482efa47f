"""Keep the other accounts of a machine out of a server that listens on its loopback."""

import secrets
from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug.exceptions import Forbidden
from werkzeug.utils import redirect


def behind_secret(app: WSGIApplication, secret: str) -> WSGIApplication:
    """Return an application that answers only under ``/SECRET/``.

    The secret is in the path because browsers send a cookie to every port of a host, and so to
    any other account's server.
    """

    def guarded(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        given, slash, route = environ["PATH_INFO"].removeprefix("/").partition("/")
        if not secrets.compare_digest(given.encode(), secret.encode()):
            refusal = Forbidden("Open the whole address that postkws printed when it started.")
            return refusal(environ, start_response)
        if not slash:
            return redirect(f"/{secret}/")(environ, start_response)
        return app(
            environ | {"SCRIPT_NAME": f"/{secret}", "PATH_INFO": f"/{route}"}, start_response
        )

    return guarded
