"""A private PulseAudio server, which PortAudio reaches through ALSA."""

import os
import subprocess

from .running import wait_for


class Pulse:
    def __init__(self, folder):
        socket = folder / "pulse-socket"
        socket.unlink(missing_ok=True)
        # PortAudio 19.6 aborts unless one device fails to open.
        (folder / "alsa.conf").write_text("pcm.pulse { type pulse }\npcm.absent { type hw card 31 }\n")
        self.env = {"PULSE_SERVER": f"unix:{socket}", "ALSA_CONFIG_PATH": str(folder / "alsa.conf")}
        self._processes, self._folder = [], folder
        self._start(
            *("pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm"),
            *("-L", "module-null-sink sink_name=rig rate=48000 channels=1 format=float32le norewinds=1"),
            *("-L", f"module-native-protocol-unix socket={socket} auth-anonymous=1"),
        )
        wait_for(socket.exists)

    def play(self, path):
        self._start("paplay", "-d", "rig", "--latency-msec=100", path)

    def close(self):
        """Kill the server and its players, with no warning to their clients."""
        for process in self._processes:
            process.kill()
            process.wait()

    def _start(self, *command):
        env = os.environ | self.env | {"XDG_RUNTIME_DIR": str(self._folder)}
        self._processes.append(subprocess.Popen(command, env=env, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
