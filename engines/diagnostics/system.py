"""Remedies that differ between operating systems: how to install a package, and where a setting is."""

from __future__ import annotations

import shutil
import sys

_INSTALLERS = {
    "apt-get": "sudo apt-get install",
    "dnf": "sudo dnf install",
    "pacman": "sudo pacman -S",
    "zypper": "sudo zypper install",
    "apk": "sudo apk add",
    "brew": "brew install",
    "winget": "winget install",
}


def pip_command(arguments: str) -> str:
    """Return the pip command for the environment that tonewire is in, which may be one of pipx's."""
    return f"{sys.executable} -m pip install {arguments}"


def install_command(package: str) -> str:
    """Return the command that installs a system package with this machine's package manager."""
    tool = next(filter(shutil.which, _INSTALLERS), "brew" if sys.platform == "darwin" else "apt-get")
    return f"{_INSTALLERS[tool]} {package}"


def portaudio_command() -> str:
    if sys.platform != "linux":  # there the wheel brings PortAudio with it
        return pip_command("--force-reinstall sounddevice")
    return install_command("libportaudio2" if shutil.which("apt-get") or shutil.which("zypper") else "portaudio")


def input_remedy() -> str:
    if sys.platform == "linux":
        return "Plug one in or, if one is there, run: sudo usermod -aG audio $USER"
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
        "win32": "Windows has no virtual ports: make one named tonewire in loopMIDI, or name one with --midi-port",
    }.get(sys.platform, "Start JACK, or load ALSA's sequencer: sudo modprobe snd-seq")
