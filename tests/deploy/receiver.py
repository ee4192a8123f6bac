"""A webhook's receiver on the loopback address."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

SECRET_PATH = "/services/not-for-the-logs"


class Receiver(ThreadingHTTPServer):
    """Answers with each of `script` in turn, and then with `status`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}{SECRET_PATH}"
        self.posts, self.script, self.status = [], [], 204
        self.released = threading.Event()

    @property
    def accepted(self):
        return [json.loads(post.body) for post in self.posts if post.status == 204]


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        body = self.rfile.read(int(self.headers["Content-Length"]))
        status = server.script.pop(0) if server.script else server.status
        post = SimpleNamespace(path=self.path, headers=self.headers, body=body, status=status)
        server.posts.append(post)
        if status == "silence":
            server.released.wait()
        elif status == "garbage":
            self.wfile.write(b"not HTTP\r\n\r\n")
        else:
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.send_header("Retry-After", "7" if status == 429 else "soon")
            self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def receiving():
    with Receiver() as server:
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        try:
            yield server
        finally:
            server.released.set()
            server.shutdown()
