import os
import signal
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest
import soundfile
from threadpoolctl import threadpool_limits

from helpers.running import TONEWIRE
from helpers.server import Server
from helpers.sounds import RATE, tune
from helpers.ssh import private_sshd

threadpool_limits(1)  # more would only spin, and take time from the other worker
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # each process that a test starts would compile tonewire again
_ON_JACK = {"test_jack", "test_faults", "test_speakers"}
collect_ignore = ["alsa", "ardour"]  # make test-alsa, make test-ardour


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """These mostly wait, and share one JACK server's name. So one worker takes them, while the other does the rest."""
    for item in items:
        if item.path.stem in _ON_JACK or "rig" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("jack"))


@pytest.fixture(autouse=True)
def home(monkeypatch):
    """The developer's own config, takes and server are out of reach. It is short, for the sake of sockets."""
    with tempfile.TemporaryDirectory(prefix="tw") as folder:
        monkeypatch.setenv("HOME", folder)
        for name in [name for name in os.environ if name.startswith("XDG_")] + ["NO_COLOR"]:
            monkeypatch.delenv(name, raising=False)
        yield Path(folder)


@pytest.fixture
def config(home):
    def write(text, encoding="utf-8", name="config.toml"):
        path = home / ".config" / "tonewire" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode(encoding))
        return path

    return write


@pytest.fixture
def serve():
    with ExitStack() as stack:
        yield lambda *args, **options: stack.enter_context(Server(*args, **options))


@pytest.fixture
def box(home):
    with private_sshd(home) as server_and_environment:
        yield server_and_environment


@pytest.fixture
def wav(tmp_path):
    def write(sound, name="take.wav", rate=RATE, subtype="FLOAT", **options):
        soundfile.write(tmp_path / name, sound, rate, subtype, **options)
        return tmp_path / name

    return write


@pytest.fixture
def take(wav):
    """A3, C4, E4."""
    return wav(tune([57, 60, 64]))


@pytest.fixture
def run_here(capfd):
    """As `helpers.running.run`, but in this process, which spares its start-up. Not for devices or ports."""
    from tonewire.cli.main import run

    def run_command(*args):
        handlers = {number: signal.getsignal(number) for number in signal.Signals}
        try:
            status = run([*map(str, args)])
        finally:
            for number, handler in handlers.items():
                if signal.getsignal(number) is not handler:
                    signal.signal(number, handler)
        return subprocess.CompletedProcess(args, status, *capfd.readouterr())

    return run_command


@pytest.fixture
def transcribe(monkeypatch):
    """Runs `tonewire transcribe` in this process, which spares its start-up. It must succeed."""
    from click.testing import CliRunner

    from tonewire.cli import transcribe as command

    monkeypatch.setattr(command, "interrupt_on_signals", lambda: None)  # the handlers would outlast the test

    def run(*args):
        result = CliRunner().invoke(
            command.transcribe, [*map(str, args)], standalone_mode=False, catch_exceptions=False
        )
        assert result.return_value == 0, result.stderr
        return result

    return run


@pytest.fixture
def rig(request):
    from helpers.rig import jack_rig

    with jack_rig(channels=getattr(request, "param", 1)) as rig:
        yield rig


@pytest.fixture
def pipewire(home):
    from helpers.pipewire import running_pipewire

    with running_pipewire(home / "pipewire") as pipewire:
        yield pipewire


@pytest.fixture
def listener(rig, config):
    """Starts `tonewire listen` on the rig."""
    from helpers.rig import ENV

    config("alerts.dropouts = 0")  # a busy machine makes JACK late
    started = []

    def start(*args, env=(), stdout=subprocess.DEVNULL, stdin=None):
        command = [TONEWIRE, "listen", *map(str, args)]
        started.append(
            subprocess.Popen(
                command, env=os.environ | ENV | dict(env), stdin=stdin, stdout=stdout, stderr=subprocess.PIPE
            )
        )
        return started[-1]

    yield start
    for process in started:
        process.terminate()
        process.communicate(timeout=10)
