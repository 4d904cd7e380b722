import os
import shutil
import subprocess
import sys
import time

import pytest
from builders import ROOT

INSTALLER = ROOT / "installer"
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only the Linux bundle is tried")


@pytest.mark.skipif(
    not (ROOT / "dist" / "meantime").is_dir(), reason="no bundle is built: run installer/bundle"
)
def test_the_bundle_opens_an_example_and_runs_a_plant_and_a_hybrid_system():
    subprocess.run([sys.executable, INSTALLER / "check", "bundle"], check=True)


@pytest.mark.parametrize(
    ("step", "script", "message"),
    [
        ("lists_the_examples", "echo bridge", "examples are missing: .*heated-tank"),
        ("runs_a_hybrid_system", "echo No module named loop >&2; exit 1", "ended with 1:\nNo module named"),
        (
            "runs_a_plant_and_reports",
            """echo '{"measures": {"availability": {"value": 0.99, "low": 0.989, "high": 0.991}}}'""",
            "availability is .* and should be 0.997",
        ),
    ],
)
def test_the_trial_fails_a_faulty_installation(tmp_path, monkeypatch, step, script, message):
    monkeypatch.syspath_prepend(INSTALLER)
    import trial

    with pytest.raises(SystemExit, match=message):
        trial.try_out(script_at(tmp_path / "meantime", script), [getattr(trial, step)])


def script_at(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


class Desktop:
    """A user's scratch home, with a bundle whose program only notes the file that it is given."""

    def __init__(self, home, folder):
        self.bundle = shutil.copytree(INSTALLER / "linux", home / folder)
        shutil.copy(ROOT / "resources" / "icons" / "meantime.svg", self.bundle)
        script_at(self.bundle / "meantime", 'printf %s "$1" >"$HOME/part" && mv "$HOME/part" "$HOME/opened"')
        self.data, self.config = home / "data", home / "config"
        self.project = shutil.copy(ROOT / "resources" / "examples" / "bridge.meantime", home / "a b.meantime")
        self._variables = {
            "PATH": os.environ["PATH"],
            "HOME": home,
            "XDG_DATA_HOME": self.data,
            "XDG_CONFIG_HOME": self.config,
            "XDG_CURRENT_DESKTOP": "GNOME",  # otherwise xdg-mime asks `file`, which knows no extensions
        }

    def call(self, *command):
        return subprocess.check_output(command, env=self._variables, text=True).strip()


needs_desktop_tools = pytest.mark.skipif(
    not all(map(shutil.which, ["desktop-file-validate", "xdg-mime", "update-mime-database", "gio"])),
    reason="needs desktop-file-utils, xdg-utils, shared-mime-info and libglib2.0-bin",
)


@needs_desktop_tools
@pytest.mark.parametrize("folder", ["meantime", 'My programs/it\'s "$5" & `more` \\ é'])
def test_a_double_click_opens_a_project_until_the_entry_is_removed(tmp_path, folder):
    desktop = Desktop(tmp_path, folder)
    desktop.config.mkdir()
    others = "[Default Applications]\ntext/plain=editor.desktop\n"
    (desktop.config / "mimeapps.list").write_text(others)

    desktop.call(desktop.bundle / "desktop-entry", "install")
    assert desktop.call("desktop-file-validate", desktop.data / "applications" / "meantime.desktop") == ""
    assert desktop.call("xdg-mime", "query", "filetype", desktop.project) == "application/x-meantime"
    desktop.call("gio", "open", desktop.project)
    deadline = time.monotonic() + 30
    while not (tmp_path / "opened").exists() and time.monotonic() < deadline:
        time.sleep(0.02)
    assert (tmp_path / "opened").read_text() == str(desktop.project)

    desktop.call(desktop.bundle / "desktop-entry", "remove")
    assert desktop.call("xdg-mime", "query", "filetype", desktop.project) != "application/x-meantime"
    assert list(desktop.data.rglob("*meantime*")) == []
    assert (desktop.config / "mimeapps.list").read_text().strip() == others.strip()


def test_a_folder_that_no_desktop_can_start_from_is_refused(tmp_path):
    desktop = Desktop(tmp_path, "100%")
    with pytest.raises(subprocess.CalledProcessError):
        desktop.call(desktop.bundle / "desktop-entry", "install")
    assert not desktop.data.exists()
