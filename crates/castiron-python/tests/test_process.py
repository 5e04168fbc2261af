"""Threads, forks, signals and imports."""

import os
import subprocess
import sys
import threading

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import castiron


def run(script):
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_no_other_package_is_imported():
    script = """
import sys
before = set(sys.modules)
import castiron
castiron.convert("samples/orders.parquet", "out.parquet", {"id": "INT"})
print({name.split(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)
"""
    assert run(script) == "{'castiron'}\n"


def test_other_threads_run_during_a_cast():
    """With so long an interval, the lock changes hands only where it is given up."""
    texts = pa.array(["2024-05-01"] * 1_000_000)
    stream = castiron.cast(Stream(texts), "DATE")
    go = threading.Event()
    events = []
    other = threading.Thread(target=lambda: (go.wait(), events.append("other")))
    other.start()
    interval = sys.getswitchinterval()
    sys.setswitchinterval(100)
    try:
        go.set()
        for _ in stream:
            if events:
                break
        events.append("cast")
    finally:
        sys.setswitchinterval(interval)
        other.join()
    assert events == ["other", "cast"]


class Stream:
    def __init__(self, chunk):
        self.__arrow_c_stream__ = pa.chunked_array([chunk] * 1000).__arrow_c_stream__


def test_a_forked_child_has_threads_of_its_own():
    script = """
import os, castiron, pyarrow as pa
texts = pa.array(["1"] * 500_000)
castiron.cast(texts, "INT")
if os.fork() == 0:
    print(len(castiron.cast(texts, "INT")), flush=True)
    os._exit(0)
os.wait()
"""
    assert run(script) == "500000\n"


@pytest.mark.skipif(sys.platform != "linux", reason="it watches the open files in /proc")
def test_ctrl_c_stops_a_conversion_and_leaves_no_output():
    rows = pa.table({"n": [str(number) for number in range(1_000_000)]})
    pq.write_table(pa.concat_tables([rows] * 10), "in.parquet")
    os.mkdir("out")
    script = """
import glob, os, signal, threading, castiron

def interrupt_once_it_writes():
    while not any(os.path.dirname(target(link)) == os.path.abspath("out") for link in glob.glob("/proc/self/fd/*")):
        pass
    os.kill(os.getpid(), signal.SIGINT)

def target(link):
    try:
        return os.readlink(link)
    except OSError:
        return ""

threading.Thread(target=interrupt_once_it_writes, daemon=True).start()
try:
    castiron.convert("in.parquet", "out/typed.parquet", {"n": "DECIMAL(20,2)"}, compression="gzip:9", threads=1)
except KeyboardInterrupt:
    print("stopped")
"""
    assert run(script) == "stopped\n"
    assert os.listdir("out") == []
