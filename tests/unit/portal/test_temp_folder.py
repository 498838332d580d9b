import tempfile

from reserve_auction.portal.temp_folder import TempFolder


def test_what_a_dead_process_left_on_the_disk_is_removed_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    living = TempFolder()
    dead, foreign = tmp_path / "reserve-auction-portal-dead", tmp_path / "other"
    for folder in (living.path, dead, foreign):
        folder.mkdir(exist_ok=True)
        (folder / "rows.parquet").touch()
    fresh = TempFolder()
    assert set(tmp_path.iterdir()) == {living.path, foreign, fresh.path}
    living.close()
    fresh.close()
    assert list(tmp_path.iterdir()) == [foreign]
