"""The package as a guest in a program: threads, event loops, signals, forks and bare installs."""

import asyncio
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import blindsum
import pytest


@pytest.fixture
def published(client, name):
    client.publish_records(name, {"a": "1", "b": "2"})
    return name


def test_calls_from_several_threads_are_under_way_at_once(watched, relay, published):
    # The relay is Python too, so it could not even run if a call held the interpreter.
    all_asked = threading.Barrier(3, timeout=30)

    def hold(answer):
        all_asked.wait()
        return answer

    relay.on_answer = hold
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(watched.records(published).lookup, "abc")) == [["1"], ["2"], None]


def test_a_call_works_inside_a_running_event_loop_as_in_a_notebook(client, published):
    async def cell():
        return client.records(published).lookup("a")

    assert asyncio.run(cell()) == ["1"]


def test_ctrl_c_stops_a_call_and_the_client_still_works(watched, relay, published):
    has_stopped = threading.Event()
    was_answered = threading.Event()

    def interrupt_and_hold(answer):
        os.kill(os.getpid(), signal.SIGINT)
        has_stopped.wait(30)
        was_answered.set()
        return answer

    # A process that a script starts in the background ignores the signal unless told otherwise.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    relay.on_answer = interrupt_and_hold
    records = watched.records(published)
    with pytest.raises(KeyboardInterrupt):
        records.lookup("a")
    assert not was_answered.is_set()
    has_stopped.set()
    relay.on_answer = lambda answer: answer
    assert records.lookup("a") == ["1"]


def run_python(code, *arguments):
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, timeout=60)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


def test_after_a_fork_an_old_client_is_refused_and_a_new_one_works(urls, published):
    code = """
import os, sys, blindsum
name, *urls = sys.argv[1:]
old = blindsum.Client(urls).records(name)
old.lookup("a")
if os.fork() == 0:
    try:
        old.lookup("a")
    except blindsum.UsageError as error:
        print(error, blindsum.Client(urls).records(name).lookup("b"), flush=True)
    os._exit(0)
os.wait()
"""
    assert run_python(code, published, *urls).endswith("in each process ['2']\n")


def test_pandas_and_numpy_are_not_needed(client, urls, name):
    client.publish_table(name, {"a": [1, None], "b": ["0.5", 2]})
    code = """
import sys
sys.modules["pandas"] = sys.modules["numpy"] = None
import blindsum
name, *urls = sys.argv[1:]
print(dict(blindsum.Client(urls).table(name).sum([2, 1])))
"""
    assert run_python(code, name, *urls) == "{'0': Decimal('2.5'), '1': None}\n"


def test_the_package_has_the_commands_version(command):
    assert command("--version") == f"blindsum {blindsum.__version__}"
