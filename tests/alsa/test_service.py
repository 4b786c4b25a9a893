"""The manual's service recipe, word for word, under the real systemd and on a PipeWire with a real card."""

import json
import re
import shlex
from pathlib import Path

from helpers.guest import CARD_RATE, running_guest
from helpers.running import ROOT, TONEWIRE

# Of the host's system, the guest keeps the programs, and none of the services or mounts.
SYSTEMD = f"""
rm -rf /etc/systemd/system/* /etc/systemd/user/*/pulseaudio.* /etc/systemd/user/*/fluidsynth.* /etc/fstab /.dockerenv
for unit in systemd-tmpfiles-setup ldconfig; do ln -s /dev/null /etc/systemd/system/$unit.service; done
cp -a {ROOT}/build/unpacked/pipewire-alsa/. /; rm -f /etc/alsa/conf.d/99-pulse*
dbus-uuidgen >/etc/machine-id
exec /lib/systemd/systemd --unit=basic.target
"""


def manual_block(language):
    section = (ROOT / "docs" / "guide" / "box.md").read_text().partition("## As a service")[2]
    return re.search(rf"```{language}\n(.*?)```", section, re.DOTALL)[1]


def test_the_service_runs_for_a_user_who_is_not_logged_in(tmp_path):
    unit = manual_block("ini")
    unit_path = unit.splitlines()[0].removeprefix("# ")
    python = Path(TONEWIRE).with_name("python").resolve()
    login = f"""set -e
        mkdir -p ~/.local/bin ~/.config/tonewire $(dirname {unit_path})
        ln -s {TONEWIRE} ~/.local/bin
        echo 'rate = {CARD_RATE}' >~/.config/tonewire/config.toml
        echo {shlex.quote(unit)} >{unit_path}
        {manual_block("sh")}"""
    with running_guest(tmp_path, f"sh -c {shlex.quote(SYSTEMD)}") as guest:
        guest.wait_for("systemctl start basic.target systemd-logind")
        guest.run(f"chmod o+x {' '.join(map(str, [*python.parents, *ROOT.parents]))}")
        guest.run("useradd --create-home player; echo 'player ALL=NOPASSWD: ALL' >/etc/sudoers.d/player")
        guest.run(f"chrt --other 0 runuser --login player --command {shlex.quote(login)}")
        guest.wait_for("loginctl show-user player", "State=lingering")
        guest.wait_for("journalctl --no-pager _UID=$(id -u player) | tail -20", "Serving")
        status = f"{TONEWIRE} status --json --socket ~player/.local/state/tonewire/socket"
        facts = json.loads(guest.wait_for(status))
        assert (facts["input"], facts["midi_port"]) == ("default", "tonewire")
        owner = guest.run("ps -o comm= $(awk '/owner_pid/ {print $3}' /proc/asound/card0/pcm*c/sub0/status)")
        assert owner.split() == ["pipewire"]
        assert guest.run("ps -o cls= -C tonewire").split() == ["FF"]
