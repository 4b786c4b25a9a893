"""Remedies that differ between systems and installers. Each command can be pasted into the user's shell."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

HAS_VIRTUAL_PORTS = sys.platform != "win32"
_INSTALLERS = {
    "apt-get": "apt-get install",
    "dnf": "dnf install",
    "pacman": "pacman -S",
    "zypper": "zypper install",
    "apk": "apk add",
}
_PACKAGES = {  # by what it holds; then by installer, where it has another name
    "portaudio": {"apt-get": "libportaudio2", "zypper": "libportaudio2"},
    "pw-dump": {
        "apt-get": "pipewire-bin",
        "dnf": "pipewire-utils",
        "pacman": "pipewire",
        "zypper": "pipewire-tools",
        "apk": "pipewire-tools",
    },
    "openssh": {"apt-get": "openssh-client", "dnf": "openssh-clients", "zypper": "openssh-clients"},
}


def quoted(word: str) -> str:
    """Return a word as this system's shell needs it."""
    if sys.platform == "win32":
        return word if re.fullmatch(r"[\w\\/:.=-]+", word) else f'"{word}"'
    return shlex.quote(word)


def pip_command(packages: str) -> str:
    """Return the command that adds Python packages, named with spaces between, to tonewire's environment."""
    return f"{_python_installer()} {packages}"


def reinstall_command(package: str) -> str:
    """Return the command that installs a Python package in tonewire's environment anew."""
    installer = _python_installer()
    return f"{installer} {'--force' if installer.startswith('pipx ') else '--force-reinstall'} {package}"


def _python_installer() -> str:
    """Return the start of an install command. The environments that pipx and uv make have no pip."""
    environment = Path(sys.prefix)
    python = quoted(sys.executable)
    if (environment / "pipx_metadata.json").exists():
        return f"pipx inject {quoted(environment.name)}"
    has_pip = find_spec("pip")
    if not has_pip and (_was_made_by_uv(environment) or shutil.which("uv")):
        return f"uv pip install --python {python}"
    if sys.platform == "win32" and python != sys.executable:  # PowerShell takes a quoted first word for a string
        python = f"cmd /c call {python}"
    if has_pip:
        return f"{python} -m pip install"
    if wheel := _bundled_pip_wheel():  # one command, since Windows PowerShell has no `&&`
        return f"{python} {quoted(str(wheel / 'pip'))} install"
    return f"{python} -m ensurepip && {python} -m pip install"


def _bundled_pip_wheel() -> Path | None:
    """Return the wheel of pip that comes with Python, which runs as it is. Some Linux distributions remove it."""
    import sysconfig  # every command imports this module as it starts

    return next(Path(sysconfig.get_path("stdlib"), "ensurepip", "_bundled").glob("pip-*.whl"), None)


def _was_made_by_uv(environment: Path) -> bool:
    with suppress(OSError):
        return b"\nuv = " in (environment / "pyvenv.cfg").read_bytes()
    return False


def install_command(package: str) -> str:
    """Return the command that installs a package on Linux, with this machine's package manager."""
    tool = next(filter(shutil.which, _INSTALLERS), "apt-get")
    return _as_root(f"{_INSTALLERS[tool]} {_PACKAGES.get(package, {}).get(tool, package)}")


def _as_root(command: str) -> str:
    return command if hasattr(os, "geteuid") and os.geteuid() == 0 else f"sudo {command}"  # root may have no sudo


def portaudio_command() -> str:
    if sys.platform != "linux":  # there the wheel brings PortAudio with it
        return reinstall_command("sounddevice")
    return install_command("portaudio")


def ssh_remedy() -> str:
    return {
        "darwin": "Check that /usr/bin is on the PATH",
        "win32": "Add the feature OpenSSH Client: start ms-settings:optionalfeatures",
    }.get(sys.platform) or f"Install it: {install_command('openssh')}"


def input_remedy() -> str:
    if sys.platform == "linux":
        return f"Plug one in or, if one is there, run: {_as_root('usermod -aG audio $(id -un)')}"
    return f"Plug one in. {unmute_remedy()}"


def unmute_remedy() -> str:
    settings = "x-apple.systempreferences:com.apple.preference.security?Privacy_Microphone"
    return {
        "darwin": f"Allow the microphone: open '{settings}'",
        "win32": "Allow the microphone: start ms-settings:privacy-microphone",
    }.get(sys.platform, "Raise the capture level: alsamixer -V capture")


def midi_remedy() -> str:
    return {
        "darwin": "Check MIDI Studio: open -a 'Audio MIDI Setup'",
        "win32": "On Windows, add a port named tonewire in loopMIDI, or give another port's name with --midi-port",
    }.get(sys.platform) or f"Start JACK, or load ALSA's sequencer: {_as_root('modprobe snd-seq')}"
