"""A private PipeWire with its session manager: speakers, and an interface that can be played into and unplugged."""

import json
import math
import os
import statistics
import subprocess
from contextlib import ExitStack, contextmanager

from .running import NO_HARDWARE, ROOT, wait_for

GRAPH_RATE = 48000
_PROFILED_CYCLES = 20
_UNPACKED = ROOT / "build" / "unpacked" / "pipewire-alsa"  # by .ci/system-packages, which says why
# In a virtual machine the stock config would keep the quantum at 1024 or more.
_SERVER_CONFIG = "context.properties = {{ default.clock.rate = {rate} vm.overrides = {{ }} }}"
# WirePlumber must leave the machine's own devices alone. Up to 0.4 it is set in Lua, and from 0.5 by a profile.
_SESSION_CONFIGS = {
    "main.lua.d/80-tests.lua": "".join(f"{kind}_monitor.enabled = false\n" for kind in ("alsa", "v4l2", "libcamera")),
    "bluetooth.lua.d/80-tests.lua": "bluez_monitor.enabled = false\n",
    "wireplumber.conf.d/80-tests.conf": "wireplumber.profiles = { main = {"
    " hardware.audio = disabled hardware.bluetooth = disabled hardware.video-capture = disabled } }",
}


class PipeWire:
    """Run a client with `env`. There ALSA's `default` is this server, and so is JACK under `pw-jack`."""

    def __init__(self, folder, rate=GRAPH_RATE):
        self._folder = folder
        self._rate = rate
        self._processes = []
        bus = f"unix:path={folder}/bus"
        self.env = NO_HARDWARE | {
            "ALSA_CONFIG_PATH": str(folder / "alsa.conf"),
            "DBUS_SESSION_BUS_ADDRESS": bus,
            "DBUS_SYSTEM_BUS_ADDRESS": bus,
            "PULSE_SERVER": f"unix:{folder}/pulse/native",
            "XDG_RUNTIME_DIR": str(folder),
        }
        configs = {f"wireplumber/{name}": text for name, text in _SESSION_CONFIGS.items()}
        configs["pipewire/pipewire.conf.d/tests.conf"] = _SERVER_CONFIG.format(rate=rate)
        configs["alsa.conf"] = _alsa_config()
        for name, text in configs.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)

    def start_server(self):
        """Start the server and its devices. After `close`, this is a restart."""
        for socket in ("bus", "pipewire-0"):
            (self._folder / socket).unlink(missing_ok=True)
        self.start("dbus-daemon", "--session", "--nofork", f"--address={self.env['DBUS_SESSION_BUS_ADDRESS']}")
        wait_for((self._folder / "bus").exists)
        self.server = self.start("pipewire")
        wait_for((self._folder / "pipewire-0").exists)
        self.start("wireplumber")
        wait_for(lambda: '"default"' in self.run("pw-cli", "list-objects", "Metadata"))
        self.plug_in("speakers", "Audio/Sink", "FL FR")
        self.plug_in("interface")
        self.choose_default("interface")

    def close(self):
        """Kill the server and all that `start` started, with no warning to other clients."""
        while self._processes:
            process = self._processes.pop()
            process.kill()
            process.wait()

    def run(self, *command):
        """Run a client to its end, and return what it printed."""
        return subprocess.run(command, env=self._environment(), capture_output=True, text=True, timeout=30).stdout

    def start(self, *command, stdout=subprocess.DEVNULL):
        """Start a client that lasts until `close`."""
        options = {"stdin": subprocess.DEVNULL, "stdout": stdout, "stderr": subprocess.DEVNULL}
        self._processes.append(subprocess.Popen([*map(str, command)], env=self._environment(), **options))
        return self._processes[-1]

    def objects(self, kind):
        """Return the properties of each Node, Port or Link, by its id."""
        dump, _ = json.JSONDecoder().raw_decode(self.run("pw-dump") or "[]")  # changes may follow the first array
        wanted = f"PipeWire:Interface:{kind}"
        return {each["id"]: each["info"]["props"] for each in dump if each.get("type") == wanted and each.get("info")}

    def node_id(self, name):
        return next((key for key, node in self.objects("Node").items() if node.get("node.name") == name), None)

    def links(self):
        """Return each pair of linked nodes by their names, the sender first."""
        names = {key: node.get("node.name") for key, node in self.objects("Node").items()}
        links = self.objects("Link").values()
        return {(names.get(link["link.output.node"]), names.get(link["link.input.node"])) for link in links}

    def quantum(self):
        """Return the frames in a cycle of the running graph, from the periods that the server's profiler logs."""
        log = self._folder / f"profile-{len(self._processes)}"
        profiler = self.start("pw-profiler", "--output", log)
        wait_for(lambda: log.exists() and log.read_text().count("\n") > _PROFILED_CYCLES)
        profiler.kill()
        microseconds = statistics.median(int(line.split()[0]) for line in log.read_text().splitlines()[:-1])
        return 2 ** round(math.log2(microseconds * self._rate / 1e6))

    def plug_in(self, name, media_class="Audio/Source/Virtual", positions="MONO", priority=1000):
        properties = (
            f"factory.name=support.null-audio-sink object.linger=true node.name={name} node.description={name} "
            f"media.class={media_class} audio.position=[{positions}] priority.session={priority}"
        )
        self.run("pw-cli", "create-node", "adapter", f"{{ {properties} }}")
        wait_for(lambda: f"{name}:" in self.run("pw-link", "--output"))

    def unplug(self, name):
        self.run("pw-cli", "destroy", str(self.node_id(name)))

    def choose_default(self, name):
        """Choose the default input, as the user does in the desktop's sound settings."""
        choice = json.dumps({"name": name})
        self.run("pw-metadata", "0", "default.configured.audio.source", choice, "Spa:String:JSON")
        wait_for(lambda: name in self.run("pw-metadata", "0", "default.audio.source"))

    def play(self, path, into="interface", channel=0):
        """Play a mono file into a device, and return the player's process."""
        name = f"player-{len(self._processes)}"
        player = self.start("pw-play", "--target", "0", "--properties", f"{{ node.name={name} }}", path)
        ports = [
            wait_for(lambda side=side, node=node: self._ports(side, node))[index]
            for side, node, index in (("--output", name, 0), ("--input", into, channel))
        ]
        self.run("pw-link", *ports)
        return player

    def _ports(self, side, node):
        return [port for port in self.run("pw-link", side).split() if port.startswith(f"{node}:")]

    def _environment(self):
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("PIPEWIRE_")}
        return inherited | self.env | {"XDG_CONFIG_HOME": str(self._folder), "XDG_STATE_HOME": str(self._folder)}


def _alsa_config():
    # PortAudio 19.6 aborts unless one device fails to open.
    lines = ["pcm.default { type pipewire }", "pcm.pipewire { type pipewire }", "pcm.absent { type hw card 31 }"]
    lines += [f'pcm_type.pipewire {{ lib "{plugin}" }}' for plugin in _UNPACKED.rglob("*_pcm_pipewire.so")]
    return "\n".join(lines)


@contextmanager
def running_pipewire(folder, rate=GRAPH_RATE):
    """`folder` must have a short path, for the sake of its sockets."""
    with ExitStack() as stack:
        pipewire = PipeWire(folder, rate)
        stack.callback(pipewire.close)
        pipewire.start_server()
        yield pipewire
