"""C libraries are kept off standard error, and nobody else is."""

import platform
import subprocess
import sys

import pytest

PRELUDE = """
import ctypes, os, sys, threading
from tonewire.engines.diagnostics.stderr import claim_stderr, hushed

def print_from_c(text):
    libc = ctypes.CDLL(None)
    libc.fputs(text.encode() + b"\\n", ctypes.c_void_p.in_dll(libc, "stderr"))
"""
pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it prints through glibc")


def printed_by(script):
    done = subprocess.run([sys.executable, "-P", "-c", PRELUDE + script], capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stderr
    return done.stderr.split()


@pytest.mark.parametrize("start", ["", "claim_stderr()"])
def test_threads_that_overlap_leave_standard_error_as_it_was(start):
    script = """
entered, may_leave = threading.Event(), threading.Event()

def second():
    with hushed():
        entered.set()
        may_leave.wait()
        print_from_c("chatter")

thread = threading.Thread(target=second)
with hushed():
    thread.start()
    entered.wait()
print("meanwhile", file=sys.stderr)
may_leave.set()
thread.join()
print_from_c("c")
os.write(2, b"descriptor")
"""
    assert printed_by(start + script) == ["meanwhile", "c", "descriptor"]


def test_a_program_that_uses_the_api_keeps_its_descriptor_and_so_do_its_children():
    script = """
with hushed():
    for _ in range(5000):
        print_from_c("chatter")
    os.write(2, b"own ")
    os.system("echo child >&2")
"""
    assert printed_by(script) == ["own", "child"]


def test_the_command_line_silences_the_descriptor_and_restores_it_after_an_error():
    script = """
claim_stderr()
try:
    with hushed(), hushed():
        os.write(2, b"chatter ")
        raise KeyError
except KeyError:
    os.write(2, b"after")
"""
    assert printed_by(script) == ["after"]
