"""Every kind of client, through TLS, SASL and ACLs."""

import asyncio
import json
import os
import re
import signal
import ssl
import subprocess
import threading
import urllib.request
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest.mock import patch

import psutil
import pytest

from marginwatch.cli.children import Service
from marginwatch.errors import BrokerError, InputError
from marginwatch.log.kafka import clients
from marginwatch.log.kafka.cluster import Cluster, Security
from marginwatch.log.kafka.diagnosis import diagnose
from marginwatch.log.kafka.local import free_port
from tests.log.kafka.admin import administer, exists
from tests.log.kafka.secured import SecuredKafka, grant_documented_rights
from tests.support import example
from tests.support.commands import eventually, marginwatch
from tests.support.day_files import LIMITS, DayFiles
from tests.support.desk import Namespace
from tests.support.shared import ROOT, missing_tool
from tests.support.steps import trade_event

TOKEN = "a-token-for-http"
WORKERS = [
    ("TLS",),
    ("MUTUAL",),
    ("LOGIN", "worker", "SCRAM-SHA-512"),
    ("CLEAR", "worker", "PLAIN"),
]


class Site(Namespace):
    """The methods of `Namespace` go in as the super user, and those below log in."""

    def __init__(self, kafka):
        super().__init__(kafka.local.address, "secured", kafka.folder)
        self.kafka = kafka

    def service(self, login, *arguments):
        values = {"MARGINWATCH_TOKEN": TOKEN, "MARGINWATCH_PARTITIONS": str(len(WORKERS))}
        values |= self.kafka.login(*login)
        return self.fork(*arguments, "--namespace", self.name, "--verbose", **values)

    def command(self, login, *arguments, status=0, **changes):
        changes = {f"MARGINWATCH_{name}": value for name, value in changes.items()}
        with patch.dict(os.environ, self.kafka.login(*login) | changes):
            result = marginwatch(*arguments, "--namespace", self.name, status=status)
        self.assert_no_secret(result.out + result.err)
        return result._replace(err=" ".join(result.err.split()))

    def assert_no_secret(self, text):
        for secret in (self.kafka.password, self.kafka.key_password, TOKEN):
            assert secret not in text


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A day with a breach, on four workers that each log in another way."""
    kafka = SecuredKafka(tmp_path_factory.mktemp("secured"))
    try:
        kafka.local.launch()
    except BrokerError as error:
        missing_tool(str(error))
    try:
        kafka.local.wait_until_up()
        with Site(kafka) as site:
            administer(site, lambda admin: grant_documented_rights(admin, site.name))
            site.service(WORKERS[-1], "worker")
            eventually(lambda: exists(site, "tables"))
            for login in WORKERS[:-1]:
                site.service(login, "worker")
            eventually(lambda: len({each.owner for each in site.settle()}) == len(WORKERS), 120)
            files = DayFiles(kafka.folder)
            day = files.day(limits=["12345,house,600000000,"])
            trades = files.trades(*files.example_records())
            site.command(("LOGIN", "desk"), "replay", trades, *day, "--wait")
            yield site
    finally:
        kafka.local.stop()


pytestmark = pytest.mark.broker


def test_each_worker_reads_publishes_and_checkpoints(site):
    statuses = site.settle()
    assert len({each.owner for each in statuses}) == len(WORKERS)
    assert all(each.progress.day for each in statuses)
    manifests = {f"{number}/manifest".encode() for number in range(len(WORKERS))}
    eventually(lambda: manifests <= {row.key for row in site.records("tables")})
    for worker in site.children[: len(WORKERS)]:
        assert "Authorization" not in worker.log.read_text()


@pytest.mark.parametrize(
    "login",
    [
        ("TLS",),
        ("LOGIN", "reader", "PLAIN"),
        ("LOGIN", "reader", "SCRAM-SHA-256"),
        ("CLEAR", "reader", "SCRAM-SHA-256"),
    ],
)
def test_a_reader_sees_the_figures(site, login):
    margins = site.command(login, "margins", "--json").json["margins"]
    assert margins[0]["requirement"] == "626600000"


def test_a_reader_can_audit_and_only_the_desk_can_change_a_limit(site):
    limits = DayFiles(site.folder).table(LIMITS, "12345,house,610000000,")
    site.command(("LOGIN", "reader"), "audit")
    for role in ("reader", "worker"):
        refused = site.command(("LOGIN", role), "set", "limits", limits, status=1)
        assert "AuthorizationFailed" in refused.err
    report = site.command(("LOGIN", "desk"), "set", "limits", limits, "--json").json
    assert report["outcome"] == "applied"


def test_a_feed_needs_only_to_write_the_journal(site):
    login = site.kafka.login("LOGIN", "feed")
    cluster = Cluster(login["MARGINWATCH_BROKER"], site.name, Security.from_environment(login))
    trade = json.dumps(trade_event(example.MARCH, 1, "fed", participant="99999")).encode()

    async def feed(_):
        async with clients.started(cluster, clients.new_producer(cluster)) as producer:
            await producer.send_and_wait(cluster.topic("journal"), trade, b"99999")

    site.ask(feed)
    site.settle()
    assert b"99999/house" in {record.key for record in site.records("margins")}


def test_the_dashboard_and_the_notifier_log_in(site):
    posts = []

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    def dashboard_is_ready():
        with suppress(OSError), urllib.request.urlopen(f"http://127.0.0.1:{port}/readyz"):
            return True
        return False

    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        webhook, port = f"http://127.0.0.1:{server.server_port}/", free_port()
        notifier = site.service(("LOGIN", "notifier"), "notify", "--webhook", webhook)
        site.service(("LOGIN", "reader"), "dashboard", "--port", port)
        eventually(lambda: "breach" in {post["level"] for post in posts})
        eventually(dashboard_is_ready)
        notifier.send(signal.SIGTERM)
        eventually(lambda: notifier.exit_status is not None)
        server.shutdown()
    assert notifier.exit_status == 0
    assert "Authorization" not in notifier.log.read_text()


def test_the_marker_logs_in_and_marks_the_day(site):
    marker = site.service(("LOGIN", "marker"), "marker", "--heartbeat", 600)
    eventually(lambda: all(each.progress.marking for each in site.settle()))
    assert marker.exit_status is None


@pytest.mark.parametrize(
    ("login", "changes", "words"),
    [
        (("LOGIN", "desk"), {"SASL_PASSWORD": TOKEN}, "refused the SCRAM-SHA-512 login of 'desk'"),
        (("CLEAR", "nobody", "PLAIN"), {}, "refused the PLAIN login of 'nobody'"),
        (("CLEAR", "desk", "SCRAM-SHA-512"), {}, "Check MARGINWATCH_SASL_MECHANISM"),
        (("TLS",), {"TLS_CA": ""}, "is not trusted"),
        (("MUTUAL",), {"TLS_CERT": "", "TLS_KEY": ""}, "whether it needs MARGINWATCH_TLS_CERT"),
        (("MUTUAL",), {"TLS_KEY_PASSWORD": TOKEN}, "MARGINWATCH_TLS_KEY_PASSWORD"),
        (("TLS",), {"SECURITY_PROTOCOL": "", "TLS_CA": ""}, "MARGINWATCH_SECURITY_PROTOCOL"),
    ],
)
def test_a_wrong_login_says_what_is_wrong(site, login, changes, words):
    assert words in site.command(login, "status", status=1, **changes).err


def test_a_certificate_for_another_host_name_is_refused(site):
    elsewhere = f"localhost:{site.kafka.ports['TLS']}"
    assert "mismatch" in site.command(("TLS",), "status", status=1, BROKER=elsewhere).err


def test_an_authority_that_a_newer_python_refuses_is_named_with_the_remedy(tmp_path):
    def certificate(name, *options):
        new = "-newkey", "rsa:2048", "-nodes", "-keyout", f"{name}.key", "-out", f"{name}.pem"
        command = ["openssl", "req", "-x509", *new, "-subj", f"/CN={name}", *options]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)

    async def diagnosis(*options):
        certificate("ca", *options)
        leaf = "-addext", "basicConstraints=CA:FALSE", "-addext", "subjectAltName=IP:127.0.0.1"
        certificate("broker", "-CA", "ca.pem", "-CAkey", "ca.key", *leaf)
        own = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        own.load_cert_chain(tmp_path / "broker.pem", tmp_path / "broker.key")
        tls = ssl.create_default_context(cafile=tmp_path / "ca.pem")
        # The default from Python 3.13 on.
        tls.verify_flags |= ssl.VERIFY_X509_STRICT
        async with await asyncio.start_server(lambda _, w: w.close(), "127.0.0.1", 0, ssl=own) as s:
            address = f"127.0.0.1:{s.sockets[0].getsockname()[1]}"
            return await diagnose(Cluster(address, security=Security("SSL", tls=tls)), OSError())

    remedy = re.search(r'`openssl req -x509 (-addext) "(.+?)"`', asyncio.run(diagnosis()))
    assert remedy[2] in (ROOT / "docs/security.md").read_text()
    assert "not trusted" not in asyncio.run(diagnosis(*remedy.groups()))


def test_no_secret_is_in_a_log_or_in_a_process_argument(site):
    refused = site.service(("LOGIN", "nobody"), "worker")
    assert eventually(lambda: refused.exit_status) == 1
    assert "refused the SCRAM-SHA-512 login" in refused.log.read_text()
    assert all("adopting" in worker.log.read_text() for worker in site.children[: len(WORKERS)])
    for child in site.children:
        site.assert_no_secret(child.log.read_text())
    with patch.dict(os.environ, login := site.kafka.login("LOGIN", "reader")):
        service = Service(Cluster(login["MARGINWATCH_BROKER"], site.name), "dashboard", 0)
    arguments = psutil.Process(service._child.group).cmdline()
    service.stop()
    assert "dashboard" in arguments
    site.assert_no_secret(" ".join(arguments))
    site.assert_no_secret(repr(Security.from_environment(site.kafka.login("LOGIN", "desk"))))
    site.assert_no_secret(str(site.values("status")))


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"SECURITY_PROTOCOL": "TLS"}, "Use one of PLAINTEXT, SSL"),
        ({"SECURITY_PROTOCOL": "SASL_SSL"}, "needs MARGINWATCH_SASL_USERNAME"),
        ({"SASL_PASSWORD_FILE": "/no/such/file"}, "cannot read /no/such/file"),
        ({"SASL_USERNAME": "desk"}, "PLAINTEXT would not use it"),
        ({"TLS_CA": "ca.pem"}, "PLAINTEXT would not use it"),
        ({"SECURITY_PROTOCOL": "SSL", "TLS_CA": "/no/ca.pem"}, r"TLS files \(/no/ca.pem\)"),
    ],
)
def test_unusable_settings_are_refused(variables, words):
    with pytest.raises(InputError, match=words):
        Security.from_environment({f"MARGINWATCH_{k}": v for k, v in variables.items()})
