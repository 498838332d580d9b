"""Athena cannot be run locally, so its tables are held against the Parquet that is published."""

import duckdb

from reserve_auction.portal import storage_keys
from reserve_auction.portal.parquet import parquet_files
from reserve_auction_local.packaging import read_template
from tests.unit.portal.days import NOVEMBER, small_day


def test_each_glue_table_has_the_columns_and_the_place_of_its_parquet(tmp_path):
    resources = read_template()["Resources"].values()
    tables = [each["Properties"]["TableInput"] for each in resources if each["Type"] == "AWS::Glue::Table"]
    files = parquet_files(small_day(NOVEMBER))
    assert {f"{table['Name']}.parquet" for table in tables} == set(files)
    for table in tables:
        (path := tmp_path / "rows.parquet").write_bytes(files[f"{table['Name']}.parquet"])
        found = duckdb.sql(f"SELECT lower(column_name), lower(column_type) FROM (DESCRIBE FROM '{path}')")
        storage = table["StorageDescriptor"]
        stated = [(each["Name"], each["Type"].replace("string", "varchar")) for each in storage["Columns"]]
        assert stated == found.fetchall()
        prefix = storage["Location"]["Fn::Sub"].removeprefix("s3://${ReportBucket}/")
        key = storage_keys.partition("${Rulebook}", table["Name"], NOVEMBER)
        assert key.startswith(f"{prefix}service_day=2026-11-01/")
