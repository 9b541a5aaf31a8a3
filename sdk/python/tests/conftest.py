"""Real replicas and the real command, and a relay that watches or spoils their traffic."""

import contextlib
import http.server
import itertools
import os
import subprocess
import threading
import urllib.error
import urllib.request
from pathlib import Path

import blindsum
import pytest

TOKEN = "a-token-for-tests"
BUILT = Path(__file__).parents[3] / "target" / "debug" / "blindsum"
BINARY = os.environ.get("BLINDSUM_BINARY", BUILT)
NUMBERS = itertools.count()


@pytest.fixture(scope="session", autouse=True)
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("home")
    for variable in ("XDG_STATE_HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME"):
        os.environ[variable] = str(folder / variable)
    return folder


@contextlib.contextmanager
def replica(database, *flags):
    arguments = [BINARY, "serve", "--listen", "127.0.0.1:0", "--log", "error", "--db", database]
    environment = {**os.environ, "BLINDSUM_ADMIN_TOKEN": TOKEN}
    with subprocess.Popen(
        [*arguments, *flags], env=environment, stderr=subprocess.PIPE, text=True
    ) as server:
        try:
            line = server.stderr.readline()
            assert line.startswith("listening on "), line
            yield line.split()[-1]
        finally:
            server.kill()


@pytest.fixture(scope="session")
def four_urls(home):
    with contextlib.ExitStack() as stack:
        yield [stack.enter_context(replica(home / f"{number}.db")) for number in range(4)]


@pytest.fixture
def urls(four_urls):
    return four_urls[:2]


@pytest.fixture
def client(urls):
    return blindsum.Client(urls, token=TOKEN)


@pytest.fixture
def name():
    """The name of a dataset that no other test uses."""
    return f"data-{next(NUMBERS)}"


@pytest.fixture
def command(urls):
    """Runs the command on the same replicas, and gives what it prints."""
    environment = {**os.environ, "BLINDSUM_TOKEN": TOKEN, "BLINDSUM_REPLICAS": ",".join(urls)}

    def run(*arguments):
        done = subprocess.run([BINARY, *arguments], env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    return run


class Relay(http.server.ThreadingHTTPServer):
    """Stands before one replica. `on_answer` may change each answer, or hold it up."""

    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), Forward)
        self.target = target
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.on_answer = lambda answer: answer
        self.requests = []

    def take_requests(self):
        requests, self.requests = self.requests, []
        return sorted(requests)


class Forward(http.server.BaseHTTPRequestHandler):
    def forward(self):
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        self.server.requests.append((self.command, self.path, len(body)))
        url = self.server.target + self.path
        request = urllib.request.Request(url, body or None, dict(self.headers), method=self.command)
        try:
            response = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
        except urllib.error.HTTPError as refusal:
            response = refusal
        with response:
            content = response.read()
        if self.path == "/answer":
            content = self.server.on_answer(content)
        with contextlib.suppress(ConnectionError):
            self.send_response(response.status)
            self.send_header("content-type", response.headers.get("content-type", ""))
            self.send_header("content-length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

    do_GET = do_POST = forward

    def log_message(self, *_):
        pass


@pytest.fixture
def relay(urls):
    with Relay(urls[0]) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def watched(relay, urls):
    """A reader whose first replica is behind the relay."""
    return blindsum.Client([relay.url, urls[1]])
