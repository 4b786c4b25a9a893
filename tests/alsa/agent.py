"""Runs in the guest: takes a shell command on each line of a serial port, and answers with its status and output."""

import json
import os
import subprocess
import sys
import tempfile
import tty

PRIORITY = 90  # over all of tonewire's threads, so that a test can still look at one that spins

os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(PRIORITY))
tty.setraw(sys.stdin)
print(json.dumps([0, "ready"]), flush=True)
for line in sys.stdin:
    with tempfile.TemporaryFile("w+", errors="replace", dir="/run") as output:  # a pipe would wait for jobs
        status = subprocess.call(json.loads(line), shell=True, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
        output.seek(0)
        print(json.dumps([status, output.read()]), flush=True)
