"""A Linux guest under QEMU, for a real kernel's ALSA: a loopback card and the sequencer, on one processor.

It sees this machine's files at their own paths, and its writes stay in its memory. It has no network.
"""

import json
import re
import shlex
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

from .running import ROOT

CARD_RATE = 16000  # an emulated processor cannot keep up with more
CARD = ("--device", "hw:0,1", "--rate", CARD_RATE)  # tonewire's options for the loopback's far end
PCM = f"--quiet --file-type raw --format S16_LE --channels 1 --rate {CARD_RATE}"  # aplay's and arecord's
_KERNEL = ROOT / "build" / "unpacked" / "kernel"  # by .ci/system-packages
_FILES = ROOT / "tests" / "alsa"
_MODULES = ("virtio_pci", "9pnet_virtio", "9p", "overlay", "snd_aloop", "snd_seq")
_KERNEL_OPTIONS = "console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests"
_TIMEOUT_SECONDS = 300


class Guest:
    def __init__(self, connection):
        self._port = connection.makefile("rw")
        self._port.readline()

    def attempt(self, command):
        """Run a shell command as root, at a high real-time priority. Return its exit status and all that it printed."""
        print(json.dumps(command), file=self._port, flush=True)
        return json.loads(self._port.readline())

    def run(self, command):
        """Return the output of a shell command that must succeed."""
        status, output = self.attempt(command)
        assert status == 0, f"{command}: {output}"
        return output

    def start(self, *command, log="/dev/null"):
        """Start a program at normal priority, and return its process id."""
        words = shlex.join(map(str, command))
        return int(self.run(f"setsid chrt --other 0 {words} >{log} 2>&1 & echo $!"))

    def wait_for(self, command, words="", seconds=_TIMEOUT_SECONDS):
        """Repeat a command until it succeeds and prints `words`, and return its output."""
        deadline = time.monotonic() + seconds
        while True:
            status, output = self.attempt(command)
            if status == 0 and words in output:
                return output
            assert time.monotonic() < deadline, f"{command} never gave {words!r}: {output}"
            time.sleep(0.5)


@contextmanager
def running_guest(folder, init="sleep infinity"):
    """Boot a guest whose first process ends up as the shell command `init`."""
    image = next(_KERNEL.glob("boot/vmlinuz-*"))
    ours, theirs = socket.socketpair()
    ours.settimeout(_TIMEOUT_SECONDS)
    command = [
        *("qemu-system-x86_64", "-nodefaults", "-no-reboot", "-display", "none", "-cpu", "max", "-m", "1536"),
        *("-icount", "shift=0"),  # its clock counts instructions, so it keeps up with its card on any host
        *("-kernel", image, "-initrd", _build_initramfs(folder / "initramfs", init), "-append", _KERNEL_OPTIONS),
        *("-virtfs", "local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap"),
        *("-serial", f"file:{folder / 'console.log'}"),
        *("-chardev", f"socket,id=agent,fd={theirs.fileno()}", "-serial", "chardev:agent"),
    ]
    with ExitStack() as stack:
        stack.enter_context(ours)
        with theirs:
            qemu = stack.enter_context(subprocess.Popen(command, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()]))
        stack.callback(qemu.kill)
        yield Guest(ours)


def _build_initramfs(folder, init):
    (folder / "modules").mkdir(parents=True)
    for number, module in enumerate(_modules_in_load_order()):
        shutil.copy(module, folder / "modules" / f"{number:02}-{module.name}")
    shutil.copy(shutil.which("busybox"), folder)
    shutil.copy(_FILES / "init", folder)
    agent = shlex.join([sys.executable, str(_FILES / "agent.py")])
    (folder / "start").write_text(
        "export PATH=/usr/sbin:/usr/bin:/sbin:/bin HOME=/run LANG=C.UTF-8; cd /run\n"
        f"{agent} </dev/ttyS1 >/dev/ttyS1 &\n"
        f"exec {init}\n"
    )
    names = "\n".join(str(path.relative_to(folder)) for path in sorted(folder.rglob("*")))
    archive = folder.with_suffix(".cpio")
    packing = ["busybox", "cpio", "-o", "-H", "newc"]
    archive.write_bytes(subprocess.check_output(packing, input=names.encode(), cwd=folder, stderr=subprocess.DEVNULL))
    return archive


def _modules_in_load_order():
    paths = {path.stem.replace("-", "_"): path for path in _KERNEL.rglob("*.ko")}

    def with_dependencies(name) -> list[Path]:
        path = paths[name.replace("-", "_")]
        names = re.search(rb"\bdepends=([^\0]*)", path.read_bytes())[1].decode()
        return [each for name in filter(None, names.split(",")) for each in with_dependencies(name)] + [path]

    return dict.fromkeys(path for name in _MODULES for path in with_dependencies(name))
