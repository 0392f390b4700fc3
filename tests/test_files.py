"""Writing files as every system allows."""

import sqlite3
from pathlib import Path, PureWindowsPath

import pytest

from handtake import HandtakeError
from handtake.footage.db3 import sqlite_uri
from handtake.support import runtime
from handtake.support.files import remove_drafts, replacing


def test_a_folder_that_may_not_be_written_is_tried_once(tmp_path, monkeypatch):
    tries = []

    def refuse(path, *_):
        tries.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr("os.mkdir", refuse)
    with pytest.raises(HandtakeError, match="Access is denied"), replacing(tmp_path / "a.take"):
        pass
    assert len(tries) == 1


def test_a_draft_lies_in_an_ordinary_folder_whose_rights_it_inherits(tmp_path):
    (tmp_path / "ordinary").mkdir()
    with replacing(tmp_path / "a.take") as draft:
        draft.touch()
        assert draft.parent.stat().st_mode == (tmp_path / "ordinary").stat().st_mode


def test_only_an_outputs_own_drafts_are_removed(tmp_path):
    with replacing(tmp_path / "b.take") as other, pytest.raises(HandtakeError), replacing(tmp_path / "a.take") as draft:
        draft.touch()
        other.touch()
        remove_drafts(tmp_path / "a.take")
    assert [path.name for path in tmp_path.iterdir()] == ["b.take"]


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (r"\\server\share\a b.db3", "file:////server/share/a%20b.db3"),
        (r"\\?\UNC\server\share\a.db3", "file:////server/share/a.db3"),
        (r"C:\clips\#1?.db3", "file:///C:/clips/%231%3F.db3"),
        (r"\\?\C:\a.db3", "file:///C:/a.db3"),
    ],
)
def test_sqlite_is_given_no_host(path, uri):
    assert sqlite_uri(PureWindowsPath(path)) == uri


def test_sqlite_opens_such_an_address(tmp_path):
    database = sqlite3.connect(sqlite_uri(path := Path(tmp_path, "é #%.db3")), uri=True)
    database.execute("CREATE TABLE a (b)")
    database.close()
    assert path.exists()


def test_a_missing_windows_runtime_is_named_and_no_other_failure_is_blamed_on_it(monkeypatch):
    monkeypatch.setattr(runtime, "sys", type("Windows", (), {"platform": "win32"}))
    for missing, error, words in ((["msvcp140.dll"], HandtakeError, "msvcp140.*vc_redist"), ([], ImportError, "DLL")):
        monkeypatch.setattr(runtime, "_missing", missing.copy)
        with pytest.raises(error, match=words), runtime.loading():
            raise ImportError("DLL load failed")
