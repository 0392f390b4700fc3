import shutil

import numpy as np
import pytest

import handtake
from handtake.cli.main import main


def test_a_bad_clip_does_not_stop_the_rest(clip_folder, tmp_path, capsys):
    clips = tmp_path / "clips"
    for name in ("prise é", "z"):
        shutil.copytree(clip_folder, clips / name)
    (clips / "broken.mp4").write_bytes(b"no video")
    (clips / "notes.txt").touch()
    flags = [
        "-o",
        str(clips / "takes"),
        "-o",
        str(tmp_path / "{clip}.csv"),
        "--live",
        "--frames",
        ":4",
        "--workers",
        "1",
    ]
    assert main(["track", str(clips), *flags]) == 2
    printed = capsys.readouterr()
    assert "Tracked 2 of 3" in printed.out and "broken.mp4 is not a video" in printed.err
    alone = handtake.track(clip_folder, live=True, frames=slice(4)).bodies["right"].joints
    assert np.allclose(handtake.Take.load(clips / "takes" / "prise é.take").bodies["right"].joints, alone, atol=1e-4)
    assert sorted(path.name for path in tmp_path.glob("*.csv")) == ["prise é.csv", "z.csv"]


def test_what_is_no_folder_of_clips_is_refused(clip_folder, tmp_path):
    with pytest.raises(handtake.HandtakeError, match="holds no clips"):
        handtake.track_all(clip_folder, tmp_path)
    with pytest.raises(handtake.HandtakeError, match="one file, for many"):
        handtake.track_all(clip_folder.parent, tmp_path / "a.csv")
