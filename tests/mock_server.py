"""A local web server that serves files from memory, and misbehaves when told to."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer


class _Handler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        """Answer as the hub does."""
        content = self.server.files.get(self.path)
        self.server.tokens.append(self.headers["Authorization"])
        self.send_response(404 if content is None else 200)
        self.send_header("X-Repo-Commit", "1" * 40)
        self.send_header("ETag", '"1"')
        self.send_header("Content-Length", str(len(content or b"")))
        self.end_headers()

    def do_GET(self):
        server, first = self.server, 0
        if self.headers["Range"] and server.knows_ranges:
            first = int(self.headers["Range"].removeprefix("bytes=").rstrip("-"))
        server.requests.append((self.path, first))
        server.tokens.append(self.headers["Authorization"])
        fault = server.faults.pop(0) if server.faults else {}
        if "status" in fault or self.path not in server.files:
            self.send_response(fault.get("status", 404))
            self.send_header("Retry-After", fault.get("retry_after", ""))
            self.send_header("RateLimit", fault.get("rate_limit", ""))
            self.end_headers()
            return
        content = server.files[self.path]
        if first >= len(content):
            self.send_error(416)
            return
        self.send_response(206 if first else 200)
        self.send_header("Content-Length", str(len(content) - first))
        self.end_headers()
        self.wfile.write(content[first : fault.get("cut_at")])

    def log_message(self, *_):
        pass


@contextmanager
def serving(files):
    """Yield a server. Each of its ``faults`` spoils one request: by a status, or by a cut."""
    server = HTTPServer(("127.0.0.1", 0), _Handler)
    server.files, server.faults, server.requests, server.knows_ranges = files, [], [], True
    server.tokens = []
    server.url = f"http://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()
