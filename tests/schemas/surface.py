"""What a program sees of marginwatch from outside, as lines that a later release must keep.

It plays one day through the command line and the three services, and notes the shape of each
`--json` answer and HTTP response, each metric, and each variable that is read. It relies only on
what is public, so it can describe any release.
"""

import json
import os
import socket
import threading
from contextlib import ExitStack, contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from unittest.mock import patch
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

from prometheus_client.parser import text_string_to_metric_families

from marginwatch import load_parameters
from tests.market import excerpt
from tests.support.commands import eventually, marginwatch
from tests.support.forks import Fork

FILES = Path(__file__).parents[1] / "stored_day/days/0.1.0/files"
PARAMETERS = "--parameters", FILES / "parameters.json"
DAY = *PARAMETERS, "--limits", FILES / "limits.csv", "--positions", FILES / "opening.csv"
FUTURE = "NK225F 200003"


def surface(broker, namespace, folder):
    where = "--broker", broker, "--namespace", namespace
    with patch.dict(os.environ, MARGINWATCH_PARTITIONS="2"):
        return {*_offline(folder), *_variables(where, folder), *_live(where, folder)}


def shape(value, path="$"):
    """The path and the type of every value within."""
    yield f"{path} {type(value).__name__}"
    if hasattr(value, "__struct_fields__"):
        value = {name: getattr(value, name) for name in value.__struct_fields__}
    if isinstance(value, dict):
        for name, member in value.items():
            yield from shape(member, f"{path}.{name}")
    elif isinstance(value, list | tuple):
        for member in value:
            yield from shape(member, f"{path}[]")


def _json(name, *arguments):
    result = marginwatch(*name.split(), *arguments, "--json", status=None)
    assert result.out, f"{name} printed nothing: {result.err}"
    return [f"{name} --json {line}" for line in shape(result.json)]


def _offline(folder):
    built = folder / "built.json"
    yield from _json("parameters build", excerpt.write(folder), "-o", built)
    yield from _json("parameters show", built)
    yield from _json("calc", FILES / "opening.csv", *PARAMETERS)
    yield from _json("backtest", FILES / "trades.dat", *DAY, "--skip-bad")
    yield from _json("sample", folder / "sample", "--trades", 20, "--participants", 2)
    for path in (FILES / "parameters.json", built):
        yield from shape(load_parameters(path).parameters, "Catalogue.parameters")


def _variables(where, folder):
    """Those that are read. The first two commands end at once, on an unusable setting."""
    read, lookup = set(), type(os.environ).__getitem__

    def noting(environment, name):
        read.add(name)
        return lookup(environment, name)

    secured = {"SECURITY_PROTOCOL": "SASL_SSL", "SASL_USERNAME": "a", "SASL_PASSWORD": "b"}
    secured |= {"TLS_CERT": str(folder / "absent.pem")}
    runs = [
        (secured, ["status"]),
        ({"WEBHOOK": "no address"}, ["notify"]),
        ({}, ["open", "--date", "2000-02-29", *PARAMETERS]),
    ]
    for settings, arguments in runs:
        environment = {f"MARGINWATCH_{name}": value for name, value in settings.items()}
        with (
            patch.dict(os.environ, environment),
            patch.object(type(os.environ), "__getitem__", noting),
        ):
            marginwatch(*arguments, *where, status=None)
    return [f"variable {name}" for name in read if name.startswith("MARGINWATCH_")]


def _live(where, folder):
    with ExitStack() as running:
        webhook = running.enter_context(_webhook())
        services = {
            name: running.enter_context(_service(folder, name, *more, *where))
            for name, *more in (["worker"], ["dashboard"], ["notify", "--webhook", webhook])
        }
        eventually(lambda: _ask(services["worker"], "/readyz")[0] == 200)
        feed = FILES / "trades.dat", "--skip-bad", *where
        yield from _json("replay", *feed, *DAY, "--roll", "--wait")
        yield from _json("replay", *feed)
        yield from _json("set limits", FILES / "limits.csv", *where)
        yield from _json("set prices", FILES / "prices.csv", "--as-of", "11:00", *where)
        yield from _json("adjust", FILES / "give-up.csv", "--reference", "GU-1", *where)
        for name in ("status", "margins", "alerts", "rejects", "positions", "call"):
            yield from _json(name, *where)
        yield from _json("audit", "--trades", FILES / "trades.dat", "--positions", DAY[-1], *where)
        yield from _json("explain", "12345", *where)
        yield from _json("explain", "12345", "--at", "09:30", *where)
        yield from _json("what-if", "12345", "--buy", f"1 {FUTURE}", "--headroom", FUTURE, *where)
        yield from _json("what-if", "12345", *where)
        alerts = marginwatch("alerts", "--json", *where, status=None).json["alerts"]
        breach = [each for each in alerts if each["participant"] == "12345"][-1]["id"]
        yield from _api(services["dashboard"], breach)
        yield from _json("ack", breach, "--note", "seen", *where)
        for name, url in services.items():
            yield from _probes(name, url)
        yield from _json("open", "--date", "2000-03-02", *PARAMETERS, "--roll", *where)


def _api(url, alert):
    def is_current():
        status, text = _ask(url, "/api/trust")
        return status == 200 and not (trust := json.loads(text))["stale"] and not trust["lag"]

    eventually(is_current)
    trade = {"account": "house", "side": "buy", "quantity": 1, "contract": FUTURE}
    one = "/api/participants/12345"
    requests = {
        **dict.fromkeys(("/api/trust", "/api/day", one, "/api/participants/0")),
        **dict.fromkeys(f"{one}/{name}" for name in ("curve", "explanation", "cures")),
        f"{one}/headroom?account=house&contract=NK225F+200003": None,
        f"{one}/headroom": None,
        f"{one}/what-if": {"trades": [trade]},
        "/api/acknowledgements": {"target": alert, "author": "desk"},
    }
    for path, body in requests.items():
        status, text = _ask(url, path, body)
        request = f"dashboard {'POST' if body else 'GET'} {path} {status}"
        yield from (f"{request} {line}" for line in shape(json.loads(text)))
    yield f"dashboard GET / {_ask(url, '/')[0]}"


def _probes(service, url):
    for path in ("/healthz", "/readyz", "/metrics"):
        eventually(lambda path=path: _ask(url, path)[0] == 200)
        yield f"{service} GET {path} 200"
    for family in text_string_to_metric_families(_ask(url, "/metrics")[1]):
        if family.name.startswith("marginwatch"):
            yield f"{service} metric {family.name} {family.type}"
            for sample in (each for each in family.samples if not each.name.endswith("_created")):
                yield f"{service} metric {sample.name}{{{','.join(sorted(sample.labels))}}}"


def _ask(url, path, body=None):
    content = None if body is None else json.dumps(body).encode()
    request = Request(url + path, content, {"Content-Type": "application/json"})
    try:
        with build_opener(ProxyHandler({})).open(request, timeout=60) as response:
            return response.status, response.read().decode()
    except HTTPError as error:
        with error:
            return error.code, error.read().decode()
    except OSError:
        return None, ""


@contextmanager
def _service(folder, name, *arguments):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    url = f"http://127.0.0.1:{port}"
    process = Fork([name, "--port", port, *arguments], folder / f"{name}.log")
    try:
        # Until it listens, the next service could be given the same port.
        eventually(lambda: _ask(url, "/healthz")[0])
        yield url
    finally:
        process.kill()


class _Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def _webhook():
    with HTTPServer(("127.0.0.1", 0), _Receiver) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()
