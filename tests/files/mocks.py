"""Small servers on loopback that speak a store's protocol, and misbehave on request."""

import contextlib
import itertools
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

HANG = "hang"


@contextlib.contextmanager
def serving(answer):
    """`answer(method, path, query, body)` gives a status, a body and perhaps headers, or HANG.

    So does `server.fault`, which comes first and gives None to let a request pass.
    """
    over = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def serve(self):
            url = urlsplit(self.path)
            request = self.command, unquote(url.path), dict(parse_qsl(url.query)), self.body()
            server.requests.append(request)
            found = server.fault(*request) or answer(*request)
            if found == HANG:
                over.wait()
                return
            status, body, *headers = found
            body = body if isinstance(body, bytes) else json.dumps(body).encode()
            self.send_response(status)
            for name, value in {"Content-Length": len(body), **dict(*headers)}.items():
                self.send_header(name, str(value).replace("SELF", server.url))
            self.end_headers()
            self.wfile.write(b"" if self.command == "HEAD" else body)

        def body(self):
            if "chunked" not in self.headers.get("Transfer-Encoding", ""):
                return self.rfile.read(int(self.headers.get("Content-Length", 0)))
            parts = []
            while not parts or parts[-1]:
                parts.append(self.rfile.read(int(self.rfile.readline(), 16) + 2)[:-2])
            return b"".join(parts)

        do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = serve

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.address = f"127.0.0.1:{server.server_port}"
        server.url, server.requests = f"http://{server.address}", []
        server.fault = lambda *_: None
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            over.set()
            server.shutdown()


def hadoop_error(status, name):
    return status, {"RemoteException": {"exception": name, "message": name}}


class WebHdfs:
    """An `answer` for `serving`. Like HttpFS, it renames no file over another."""

    def __init__(self):
        self.files, self._stamps, self._clock = {}, {}, itertools.count()

    def put(self, path, data):
        self.files[path], self._stamps[path] = data, next(self._clock)

    def __call__(self, method, url_path, query, body):
        path = url_path.removeprefix("/webhdfs/v1").rstrip("/")
        below = [name for name in list(self.files) if name.startswith(f"{path}/")]
        exists = path in self.files or bool(below) or not path
        match query["op"]:
            case "CREATE":
                return 307, b"", {"Location": f"SELF{url_path}?op=DATA"}
            case "DATA":
                self.put(path, body)
                return 201, b""
            case "MKDIRS":
                return 200, {"boolean": True}
            case "DELETE":
                for name in (path, *below):
                    self.files.pop(name, None)
                return 200, {"boolean": exists}
            case "RENAME":
                new = query["destination"]
                if done := exists and new not in self.files:
                    self.files[new], self._stamps[new] = self.files.pop(path), self._stamps[path]
                return 200, {"boolean": done}
            case "GETFILESTATUS" if exists:
                return 200, {"FileStatus": self._status(path, "")}
            case "LISTSTATUS" if exists:
                names = {name[len(path) + 1 :].partition("/")[0] for name in below} or {""}
                found = [self._status(f"{path}/{name}".rstrip("/"), name) for name in names]
                return 200, {"FileStatuses": {"FileStatus": found}}
            case "OPEN" if exists:
                return 200, self.files[path][int(query["offset"]) :][: int(query["length"])]
        return hadoop_error(404, "FileNotFoundException")

    def _status(self, path, name):
        return {
            "pathSuffix": name,
            "type": "FILE" if path in self.files else "DIRECTORY",
            "length": len(self.files.get(path, b"")),
            "modificationTime": self._stamps.get(path, 0),
        }
