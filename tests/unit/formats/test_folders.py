import pytest

from reserve_auction.formats.folders import Folder, check_writable, read_file, write_folder
from reserve_auction.market.faults import Refusal


def test_writing_replaces_its_own_files_and_leaves_the_others(tmp_path):
    write_folder(tmp_path / "a" / "b", {"old": b"1", "kept": b"2"})
    write_folder(tmp_path / "a" / "b", {"old": b"3"})
    assert {path.name: path.read_bytes() for path in (tmp_path / "a" / "b").iterdir()} == {
        "old": b"3",
        "kept": b"2",
    }


def test_nothing_is_written_if_one_file_cannot_be(tmp_path):
    (tmp_path / "second").mkdir()
    with pytest.raises(Refusal, match="this is a folder"):
        write_folder(tmp_path, {"first": b"", "second": b""})
    assert [path.name for path in tmp_path.iterdir()] == ["second"]


def test_checking_a_place_creates_nothing(tmp_path):
    check_writable(tmp_path / "a" / "b")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("place", ["file", "file/under", "dangling"])
def test_a_place_that_cannot_be_a_folder_is_refused(tmp_path, place):
    (tmp_path / "file").touch()
    (tmp_path / "dangling").symlink_to(tmp_path / "nowhere")
    with pytest.raises(Refusal, match="a folder that can be written"):
        check_writable(tmp_path / place)


@pytest.mark.parametrize("read", [Folder, read_file])
def test_a_missing_path_is_refused_by_name(tmp_path, read):
    with pytest.raises(Refusal, match="missing: expected"):
        read(tmp_path / "missing")


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "sparse").open("wb") as file:
        file.truncate(2 * 1024**3 + 1)
    with pytest.raises(Refusal, match="at most 2,147,483,648 bytes"):
        read_file(tmp_path / "sparse")
