"""A take outlives its footage, its standard streams and a signal to stop, and nothing is left behind."""

import os
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest

import handtake
from handtake.cli.main import main
from handtake.cli.terminal import Terminal
from recordings import write_video

COMMAND = [sys.executable, "-m", "handtake"]
posix = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX's signals, devices or limits")


def removing(path, stage_word, at=0):
    """A `Progress` that takes the footage away."""

    def progress(stage, done, total):
        if stage.startswith(stage_word) and done >= at and path.exists():
            shutil.rmtree(path) if path.is_dir() else path.unlink()

    return progress


@pytest.mark.parametrize("gone", [".", "depth"])
def test_footage_that_goes_after_the_first_pass_is_named_and_the_take_written(
    own_clip, tmp_path, monkeypatch, capsys, gone
):
    remove = removing(own_clip / gone, "Going")
    monkeypatch.setattr(Terminal, "show", lambda _, *given: remove(*given))
    assert main(["track", str(own_clip), "-o", str(tmp_path / "a.take"), "-o", str(tmp_path / "a.mp4")]) == 2
    assert "moved, deleted or unplugged" in capsys.readouterr().err and not (tmp_path / "a.mp4").exists()
    assert handtake.Take.load(tmp_path / "a.take").bodies["right"].present.sum() >= 28


def test_footage_that_goes_midway_leaves_the_frames_so_far(own_clip, monkeypatch):
    monkeypatch.setattr("handtake.footage.ahead._MOST_FRAMES", 1)
    with pytest.raises(handtake.FootageLost) as caught:
        handtake.track(own_clip, progress=removing(own_clip, "Tracking", 15))
    assert 15 <= len(caught.value.take.frames) < 20


@posix
@pytest.mark.usefixtures("landmarks")
@pytest.mark.filterwarnings("ignore::handtake.HandtakeWarning")
def test_a_video_that_goes_is_tracked_to_its_end_or_kept(clip_folder, tmp_path):
    video = write_video(tmp_path / "a.mp4", [(f.time, None, f.color) for f in handtake.open_clip(clip_folder)][:12])
    try:
        take = handtake.track(video, progress=removing(video, "Tracking", 6))
    except handtake.FootageLost as loss:
        take = loss.take
    assert len(take.frames) == 12 and take.bodies["right"].present.mean() > 0.8


def test_one_missing_picture_is_no_loss_of_the_footage(own_clip):
    clip = handtake.open_clip(own_clip)
    (own_clip / "depth" / "000000.png").unlink()
    with pytest.warns(handtake.HandtakeWarning, match="Skipped frame 0"):
        assert len(list(clip)) == len(clip) - 1


def test_a_take_is_written_though_nobody_reads_the_output(take, clip_folder, tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(
        [*COMMAND, "track", clip_folder, "--live", "-o", tmp_path / "a.take"], stdout=writing, stderr=writing
    )
    os.close(writing)
    assert done.returncode == 0 and len(handtake.Take.load(tmp_path / "a.take").frames) == 30


@posix
@pytest.mark.parametrize(("redirection", "status_of_info"), [(">/dev/full 2>&1", 2), (">&- 2>&- <&-", 0)])
def test_or_though_it_is_full_or_closed(take, clip_folder, tmp_path, redirection, status_of_info):
    shell = ["sh", "-c", f'exec "$@" {redirection}', "sh", *COMMAND]
    assert subprocess.call([*shell, "track", clip_folder, "--live", "-o", tmp_path / "a.take"]) == 0
    assert subprocess.call([*shell, "info", tmp_path / "a.take"]) == status_of_info


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
@pytest.mark.parametrize("stage", ["Going", "Writing .take"])
def test_signals_to_stop_count_as_one_ctrl_c(clip_folder, tmp_path, monkeypatch, name, stage):
    def show(_, now, done, total):
        for _ in range(3 * now.startswith((stage, "Writing"))):
            os.kill(os.getpid(), getattr(signal, name))

    monkeypatch.setattr(Terminal, "show", show)
    assert main(["track", str(clip_folder), "-o", str(tmp_path / "a.take"), "-o", str(tmp_path / "a.csv")]) == 130
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "a.take"]
    assert len(handtake.Take.load(tmp_path / "a.take").frames) == 30


def is_at_work(process):
    """On Windows a console is a child too."""
    return sum(process.cpu_times()[:2]) > 0.1 and process.memory_info().rss > 60 << 20


def blenders(process, scratch):
    """Once one has made its own temporary folder. Under Wine, even a child that has not started seems at work."""
    return list(filter(is_at_work, process.children())) if any(scratch.glob("handtake-*/blender_*")) else []


@pytest.fixture
def export(take, tmp_path):
    """A running export, its Blender, and whatever it has left."""
    pytest.importorskip("bpy")
    take.save(tmp_path / "a.take")
    (tmp_path / "tmp").mkdir()
    environment = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(tmp_path / "tmp"))
    command = [*COMMAND, "export", tmp_path / "a.take", "-o", tmp_path / "a.fbx"]
    with psutil.Popen(
        command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        while not (busy := blenders(process, tmp_path / "tmp")):
            assert process.poll() is None
            time.sleep(0.01)
        yield process, busy[0], lambda: {path.name for path in tmp_path.rglob("*")} - {"a.take", "tmp"}


def test_an_export_leaves_only_its_file(export):
    process, _, left = export
    assert process.wait() == 0 and left() == {"a.fbx"}


@posix
def test_a_stopped_export_leaves_no_blender_and_no_draft(export):
    process, blender, left = export
    process.terminate()
    assert process.wait() == 130 and not blender.is_running() and left() == set()


def test_a_killed_blender_is_no_bug(export):
    process, blender, left = export
    blender.kill()
    assert "Blender crashed or was killed" in process.stderr.read() and process.wait() == 2 and left() == set()


def test_blender_does_not_outlive_a_killed_export(export, tmp_path):
    process, _, _ = export
    process.kill()
    deadline = time.monotonic() + 60
    while list((tmp_path / "tmp").iterdir()):
        assert time.monotonic() < deadline
        time.sleep(0.05)


@posix
def test_a_video_past_the_limit_of_a_files_size_is_refused(take, tmp_path):
    take.save(tmp_path / "a.take")
    command = ["sh", "-c", 'ulimit -f 8; exec "$@"', "sh", *COMMAND, "export", "a.take", "-o", "a.mp4"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and "a.mp4 cannot be written" in done.stderr and "Traceback" not in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["a.take"]


def test_a_users_text_is_neither_markup_nor_a_control_code(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    with Terminal() as terminal:
        terminal("Finding [/red]", 1, 2)
        terminal._bars.refresh()
        terminal.result("a\x1b[2Jb")
    printed = capsys.readouterr()
    assert "[/red]" in printed.err and printed.out == "a\\x1b[2Jb\n"


def test_a_stopped_folder_of_clips_keeps_the_one_under_way(take, clip_folder, tmp_path):
    for name in "ab":
        (tmp_path / "shoot" / name / "depth").mkdir(parents=True)
        shutil.copy(clip_folder / "intrinsic.json", tmp_path / "shoot" / name)
        for number in range(600):
            shutil.copy(clip_folder / "depth" / "000000.png", tmp_path / "shoot" / name / "depth" / f"{number}.png")
    begun = tmp_path / "begun"

    def stop_once(stage, done, total):
        if begun.exists() and stage != "Stopping":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), pytest.warns(handtake.HandtakeWarning, match="is kept in"):
        handtake.track_all(
            tmp_path / "shoot",
            tmp_path / "takes",
            workers=1,
            progress=stop_once,
            watch=lambda _, hands: hands and begun.touch(),
        )
    assert [path.name for path in (tmp_path / "takes").iterdir()] == ["a.take"]
    assert handtake.Take.load(tmp_path / "takes" / "a.take").settings["live"]
