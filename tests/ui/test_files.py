import os
import shutil
import subprocess
import sys
import time

import pytest

import meantime
from meantime.models.storage.folders import state_folder
from meantime.ui import tasks


def edit(user):
    user.open("bridge")
    user.click(user.canvas, user.at("C"))
    user.fill("name", "Crossover")
    return user.project


def test_closing_asks_before_changes_are_lost(user, tmp_path):
    edited = edit(user)
    user.window.close()
    assert user.answer("Cancel") == 'Save the changes to "bridge"?'
    user.wait(lambda: not tasks.running)
    assert user.window.isVisible()
    user.window.close()
    user.answer("Save")
    user.choose_file(tmp_path / "kept.meantime")
    user.wait(lambda: not user.window.isVisible())
    assert meantime.load(tmp_path / "kept.meantime") == edited
    user.wait(lambda: not tasks.running)
    assert list((state_folder() / "recovery").iterdir()) == []


def test_a_damaged_file_leaves_the_open_work_untouched(user, tmp_path):
    edited = edit(user)
    (tmp_path / "bad.meantime").write_text('{"format_version": 1, "mod')
    user.press("Ctrl+O")
    user.choose_file(tmp_path / "bad.meantime")
    assert "bad.meantime: line 1, column 23: the file is cut short" in user.answer("OK")
    assert user.project is edited


def test_a_failed_save_leaves_the_work_marked_unsaved(user, tmp_path):
    edit(user)
    user.workspace.path = tmp_path / "gone" / "plant.meantime"
    user.press("Ctrl+S")
    assert "cannot be written" in user.answer("OK")
    assert user.window.isWindowModified()


def test_a_living_window_s_copy_is_not_offered(new_user):
    first = new_user()
    edit(first)
    first.wait(first.window.files.autosave.copy.file.exists)
    offer = tasks.spawn(new_user().window.files.offer_recovery())
    first.wait(offer.done, seconds=10)
    assert first.window.files.autosave.copy.file.exists()


@pytest.mark.skipif(not (shutil.which("Xvfb") and shutil.which("xdotool")), reason="needs Xvfb and xdotool")
def test_work_survives_killing_the_real_program(new_user):
    with subprocess.Popen(
        ["Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24"], stdout=subprocess.PIPE
    ) as server:
        env = os.environ | {"DISPLAY": f":{int(server.stdout.readline())}", "QT_QPA_PLATFORM": "xcb"}
        program = subprocess.Popen([sys.executable, "-P", "-m", "meantime", "bridge"], env=env)
        try:
            find = ["xdotool", "search", "--sync", "--onlyvisible", "--name", "^bridge", "windowfocus"]
            subprocess.run(find, env=env, check=True, timeout=120)
            deadline = time.monotonic() + 60
            while not list(state_folder().glob("recovery/[!.]*.meantime")) and time.monotonic() < deadline:
                subprocess.run(["xdotool", "key", "ctrl+a", "Delete", "sleep", "1"], env=env, check=True)
        finally:
            program.kill()
            program.wait()
            server.terminate()
    user = new_user()
    offer = tasks.spawn(user.window.files.offer_recovery())
    assert 'unsaved changes to "bridge"' in user.answer("Recover")
    user.wait(offer.done)
    assert [node.label for node in user.diagram.nodes] == ["Start", "End"]
    assert user.window.isWindowModified()
