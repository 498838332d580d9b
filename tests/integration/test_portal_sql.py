"""`datastore_search_sql`. Expected rows come from the CSV files, and values from PostgreSQL's rules."""

import time
from collections import Counter
from dataclasses import replace
from functools import cache

import ckanapi
import pytest

from reserve_auction.portal.errors import InvalidError
from reserve_auction.portal.site import current_site
from reserve_auction.portal.sql.engine import Engine
from tests.integration.portal_rig import resource_id, running_portal
from tests.unit.portal.days import CLOCKS_BACK, HALLOWEEN, NOVEMBER, rows_of, small_day

DAYS = (CLOCKS_BACK, HALLOWEEN, NOVEMBER)
SELLS, SUMMARY = f'"{resource_id("sell_orders")}"', f'"{resource_id("results_summary")}"'
BACK, OCT31, NOV1 = map(str, DAYS)


@pytest.fixture(scope="module")
def portal():
    with running_portal() as portal:
        for day in DAYS:
            portal.publish(small_day(day), day)
        yield portal


@pytest.fixture
def limit():
    """Sets the limits that are named, and puts the others back. Only memory's needs a new worker."""
    engine = current_site().engine
    usual = engine.limits

    def limit(**limits):
        if limits.get("memory_mb", usual.memory_mb) != engine.limits.memory_mb:
            engine.close()
        engine.limits = replace(usual, **limits)

    yield limit
    limit()


@cache
def sells():
    rows = [row for day in DAYS for row in rows_of(small_day(day)["sell_orders.csv"])]
    return [row | {"_id": number} for number, row in enumerate(rows, 1)]


def ids(rows):
    return [row["_id"] for row in rows]


@pytest.mark.parametrize(
    "spelling",
    [
        "2026-10-31T12:00:00",
        "2026-10-31 12:00:00",
        "2026-10-31 12:00",
        "2026-10-31T12:00:00.000Z",
        "2026-10-31T12:00:00Z",
        "2026-10-31 12:00:00.000000+00:00",
        "2026-10-31T12:00:00+01:00",  # PostgreSQL ignores the offset beside a column that has no zone
    ],
)
def test_the_statement_that_public_scripts_send(portal, spelling):
    sql = f"""SELECT COUNT(*) OVER () AS _count, * FROM {SELLS}
        WHERE "deliveryStart" >= '{spelling}' AND "deliveryStart" <= '2026-11-01T02:00:00.000Z'
          AND "registeredAuctionParticipant" LIKE '%Acme%'
        ORDER BY "_id" ASC LIMIT 30 OFFSET 20"""
    expected = [
        row
        for row in sells()
        if "2026-10-31T12:00:00" <= row["deliveryStart"] <= "2026-11-01T02:00:00"
        and row["auctionUnit"].startswith("ACME")
    ]
    result = portal.request("/api/3/action/datastore_search_sql", params={"sql": sql}).json()["result"]
    assert ids(result["records"]) == ids(expected[20:50])
    assert {record["_count"] for record in result["records"]} == {len(expected)}
    assert [field["id"] for field in result["fields"]][:4] == ["_count", "_id", "_full_text", "auctionID"]


def start(row):
    return row["deliveryStart"]


@pytest.mark.parametrize(
    ("where", "wanted", "days_read"),
    [
        ("\"deliveryStart\" >= '2026-10-31T23:00'", lambda r: start(r) >= "2026-10-31T23", [NOV1]),
        (
            "\"deliveryStart\" > '2026-10-31T22:29:59.5'",
            lambda r: start(r) >= "2026-10-31T22:30",
            [OCT31, NOV1],
        ),
        ("'2026-10-26' > s.\"deliveryStart\"", lambda r: start(r) < "2026-10-26", [BACK]),
        (
            "\"deliveryEnd\" = '2026-10-31 23:00'",
            lambda r: r["deliveryEnd"] == "2026-10-31T23:00:00",
            [OCT31],
        ),
        ("\"deliveryStart\"::date = '2026-10-31'", lambda r: start(r)[:10] == OCT31, [OCT31, NOV1]),
        ("\"deliveryStart\"::text LIKE '2026-11-01%'", lambda r: start(r)[:10] == NOV1, [NOV1]),
        (
            "\"deliveryStart\" = '2026-10-25T01:00:00+01:00'::timestamptz",
            lambda r: start(r) == "2026-10-25T00:00:00",
            [BACK],
        ),
        (
            "NOT \"deliveryStart\" BETWEEN '2026-10-25 12:00' AND DATE '2026-10-31' + INTERVAL '1 day'",
            lambda r: not "2026-10-25T12:00:00" <= start(r) <= "2026-11-01T00:00:00",
            [BACK, NOV1],
        ),
        (
            "\"deliveryStart\" < '2026-10-26' OR quantity = 7",
            lambda r: start(r) < "2026-10-26" or r["quantity"] == "7",
            [BACK, OCT31, NOV1],
        ),
        ("\"deliveryStart\" > now() + INTERVAL '200 years'", lambda r: False, []),
        ('"auctionID" IN (20261025, 7)', lambda r: r["auctionID"] == "20261025", [BACK]),
        ('"_id" BETWEEN 156 AND 157', lambda r: r["_id"] in (156, 157), [BACK, OCT31]),
        ('"_id" > 306', lambda r: r["_id"] > 306, [NOV1]),
        ('"_id" % 100 = 1', lambda r: r["_id"] % 100 == 1, [BACK, OCT31, NOV1]),
        ("\"auctionUnit\" LIKE 'ACME\\_%'", lambda r: r["auctionUnit"] == "ACME_1", [BACK, OCT31, NOV1]),
        ("\"priceLimit\" >= '5.474'", lambda r: float(r["priceLimit"]) > 5.474, [BACK, OCT31, NOV1]),
    ],
)
def test_a_query_gets_every_row_and_reads_only_the_days_that_could_hold_one(portal, where, wanted, days_read):
    def query():
        found = portal.sql(f'SELECT "_id" FROM {SELLS} s WHERE {where} ORDER BY 1')
        assert ids(found) == ids(filter(wanted, sells()))

    assert portal.parquet_read_by(query) == days_read


@pytest.mark.parametrize(
    ("where", "prices"),
    [
        ("price BETWEEN '5.104' AND '5.125'", [5.11, 5.12]),
        ("price BETWEEN '5.104' AND 5.12", [5.11, 5.12]),
        ("price BETWEEN 5.11 AND '5.125'", [5.11, 5.12]),
        ("price NOT BETWEEN '5.004' AND '5.485'", [5.00, 5.49]),
        ("'5.104' BETWEEN price AND price", []),
        ("price IN ('5.104', '5.20')", [5.20]),
        ("price NOT IN ('5.104', '5.11') AND price BETWEEN 5.1 AND 5.12", [5.10, 5.12]),
        ("price = '5.104'", []),
        ("'5.474' <= price", [5.48, 5.49]),
    ],
)
def test_a_quoted_number_is_not_rounded_to_the_columns_decimals(portal, where, prices):
    """The offers of 8 MW are at every penny from £5.00 to £5.49. The results are PostgreSQL 15's."""
    sql = f"SELECT DISTINCT price FROM {SELLS} WHERE quantity = 8 AND {where} ORDER BY 1"
    found = portal.sql(sql.replace("price", '"priceLimit"'))
    assert [row["priceLimit"] for row in found] == prices


def test_a_condition_on_one_use_of_a_table_does_not_narrow_another(portal):
    def count(source):
        return portal.sql(f"SELECT count(*) FROM {source}")[0]["count"]

    latest = "\"deliveryStart\" >= '2026-10-31T23:00'"
    assert count(f"{SELLS} a, {SELLS} b WHERE a.{latest}") == 150 * len(sells())
    assert count(f"(SELECT * FROM {SELLS} ORDER BY _id LIMIT 5) t WHERE {latest}") == 0
    assert count(f'{SELLS} a LEFT JOIN {SELLS} b USING ("_id") WHERE b."deliveryStart" IS NULL') == 0
    assert count(f'{SELLS} t("auctionID", b, c) WHERE "auctionID" = 3') == 1
    assert count(f"{SELLS} WHERE {latest} AND _id > (SELECT min(_id) FROM {SELLS})") == 150


@pytest.mark.parametrize(
    ("counting", "rest", "count"),
    [
        ("COUNT(*) OVER ()", "WHERE quantity = 7", 18),
        ("COUNT(*) OVER ()", "GROUP BY status", 2),
        ("COUNT(*) OVER (PARTITION BY status)", "", 146),
        ('COUNT("reasonRejected") OVER ()', "", 146),
        ("COUNT(*) FILTER (WHERE quantity = 7) OVER ()", "", 18),
    ],
)
def test_a_count_beside_the_rows(portal, counting, rest, count):
    found = portal.sql(f"SELECT {counting}, status FROM {SELLS} {rest} ORDER BY status DESC LIMIT 1")
    assert found[0]["count"] == count


def test_joins_groups_and_with_clauses(portal):
    expected = Counter()
    for row in sells():
        expected[row["auctionProduct"]] += int(row["executedQuantity"]) * round(
            100 * float(row["clearingPrice"])
        )
    found = portal.sql(f"""
        WITH won AS (SELECT * FROM public.{SELLS} WHERE status <> 'REJECTED') -- a comment; with a semicolon
        SELECT won."auctionProduct", SUM("executedQuantity" * {SUMMARY}."clearingPrice") AS Total
        FROM won JOIN {SUMMARY} USING ("auctionProduct", "deliveryStart") GROUP BY 1;""")
    assert {row["auctionProduct"]: row["total"] for row in found} == {k: v / 100 for k, v in expected.items()}


@pytest.mark.parametrize(
    ("expression", "record"),
    [
        ("-7 / 2", {"?column?": -3}),
        ("7 / 2.0 AS half", {"half": 3.5}),
        ('quantity / 8 AS "MW"', {"MW": 1.5}),
        ("COUNT(*) OVER () / 2 AS n", {"n": 0}),
        ("(SELECT sum(n) / 2 FROM (SELECT count(*) AS n) t) AS half", {"half": 0.5}),
        ("(SELECT sum(CASE WHEN true THEN 3 END) / 2) AS n", {"n": 1}),
        ("(SELECT sum(count(*)) OVER () / 2) AS n", {"n": 0.5}),
        ("(SELECT sum(sum(1.25)) OVER ()) AS n", {"n": 1.25}),
        ("(SELECT sum(1.25::float))", {"sum": 1.25}),
        ('EXTRACT(hour FROM "deliveryStart") / 4 AS block', {"block": 5.5}),
        ("round(1.23456::numeric, 4)", {"round": 1.2346}),
        ("16777217::float AS x", {"x": 16777217}),
        ('"deliveryStart"::date', {"deliveryStart": "2026-10-24"}),
        ('DATE("deliveryStart")', {"date": "2026-10-24"}),
        ("date_trunc('day', \"deliveryStart\")", {"date_trunc": "2026-10-24T00:00:00"}),
        ("to_char(\"deliveryStart\", 'DD/MM/YYYY HH24:MI')", {"to_char": "24/10/2026 22:00"}),
        (
            "\"deliveryStart\" AT TIME ZONE 'UTC' AT TIME ZONE 'Europe/London' AS t",
            {"t": "2026-10-24T23:00:00"},
        ),
        ('"deliveryStart"::timestamptz AS t', {"t": "2026-10-24T22:00:00+00:00"}),
        ('"deliveryEnd" - "deliveryStart" AS t', {"t": "00:30:00"}),
        ("current_date = now()::date AS today", {"today": True}),
        ("(SELECT x FROM (VALUES (1), (NULL)) t(x) ORDER BY x DESC LIMIT 1)", {"x": None}),
        ("(SELECT array_agg(x) FROM generate_series(1, 2) t(x))", {"array_agg": [1, 2]}),
        (
            "(WITH RECURSIVE t(n) AS (SELECT 1 UNION SELECT n + 1 FROM t WHERE n < 4) SELECT max(n) FROM t)",
            {"max": 4},
        ),
        ("'it''s £5; ok' AS t", {"t": "it's £5; ok"}),
    ],
)
def test_values_and_names_are_postgresqls(portal, expression, record):
    assert portal.sql(f'SELECT {expression} FROM {SELLS} WHERE "_id" = 1') == [record]


@pytest.mark.parametrize(
    ("sql", "words"),
    [
        ("SELEC 1", "syntax error"),
        ("SELECT 1; SELECT 2", "single statement"),
        (f'SELECT "nothing" FROM {SELLS}', "nothing"),
        ('SELECT * FROM "other"', 'relation "other" does not exist'),
        ("SELECT 1.0 / 0", "(?i)division by zero"),
        (f"SELECT * FROM {SELLS} WHERE \"deliveryStart\" > 'soon'", "soon"),
        (f"SELECT to_char(\"deliveryStart\", 'Month') FROM {SELLS}", "to_char takes"),
        ("SELECT " + "1+" * 900 + "1", "(?i)deep|depth"),
        ("SELECT '\0'", "not text"),
    ],
    ids=lambda value: ascii(value[:30]),
)
def test_a_faulty_statement_is_told_why(portal, sql, words):
    with pytest.raises(ckanapi.ValidationError, match=words):
        portal.sql(sql)


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT * FROM read_csv('{folder}/private.csv')",
        "SELECT * FROM '{folder}/private.csv'",
        "SELECT * FROM glob('{folder}/*')",
        "SELECT (SELECT content FROM read_text('{folder}/private.csv'))",
        "SELECT * FROM query('SELECT 1')",
        "COPY (SELECT 1) TO '{folder}/copied.csv'",
        "SELECT 1; COPY (SELECT 1) TO '{folder}/copied.csv'",
        "ATTACH '{folder}/new.db'",
        "LOAD json",
        "SET threads = 1",
        "PRAGMA version",
        "SHOW TABLES",
        "SELECT current_setting('threads')",
        "SELECT * FROM duckdb_settings()",
        "SELECT * FROM pg_catalog.pg_settings",
        "SELECT * FROM information_schema.tables",
        "SELECT * FROM (WITH pg_settings AS (SELECT 1) SELECT 1) t, pg_settings",
        f"DELETE FROM {SELLS}",
        f"WITH gone AS (DELETE FROM {SELLS} RETURNING *) SELECT * FROM gone",
        f"SELECT * FROM (DESCRIBE {SELLS})",
    ],
)
def test_nothing_but_a_select_on_the_published_tables_is_run(portal, tmp_path, sql):
    (tmp_path / "private.csv").write_text("word\nhidden\n")
    with pytest.raises((ckanapi.NotAuthorized, ckanapi.ValidationError)) as refused:
        portal.sql(sql.format(folder=tmp_path))
    assert "hidden" not in str(refused.value)
    assert [path.name for path in tmp_path.iterdir()] == ["private.csv"]


def test_the_engine_is_sealed_even_without_the_guard(tmp_path):
    (folder := tmp_path / "tables").mkdir()
    allowed, private = folder / "allowed.csv", tmp_path / "tables-private.csv"
    allowed.write_text("n\n1\n")
    private.write_text("n\n2\n")
    engine = Engine(folder)

    def run(sql, view="t"):
        views = {view: f"SELECT * FROM read_csv('{allowed}')"}
        return list(engine.run(sql, time.monotonic() + 60, 5, views).rows)

    try:
        assert run("SELECT * FROM t") == [[1]]
        settings = "current_setting('enable_external_access'), current_setting('lock_configuration')"
        assert run(f"SELECT {settings}, current_setting('autoload_known_extensions')") == [
            [False, True, False]
        ]
        with pytest.raises(InvalidError, match="does not exist"):
            run("SELECT * FROM t", view="other")
        outside = (f"SELECT * FROM read_csv('{path}')" for path in (private, folder / ".." / private.name))
        for sql in (*outside, f"COPY t TO '{allowed}'", "SET threads = 1"):
            with pytest.raises(InvalidError, match=r"Permission|Only one SELECT"):
                run(sql)
    finally:
        engine.close()


@pytest.mark.parametrize(
    ("limits", "sql", "words"),
    [
        ({"seconds": 0.3}, "SELECT sum(x % 7) FROM generate_series(1, 1000000000000) t(x)", "took too long"),
        (
            {"memory_mb": 32},
            "SELECT count(DISTINCT x) FROM generate_series(1, 100000000) t(x)",
            "much memory",
        ),
        ({"memory_mb": 32}, "SELECT replace(lpad('', 999, 'x'), 'x', lpad('', 2000000, 'y'))", "much memory"),
        ({"reply_mb": 1}, "SELECT lpad('', 100, 'x') FROM generate_series(1, 20000)", "over 1 MB"),
    ],
)
def test_a_query_past_a_limit_is_stopped_and_the_next_is_answered(portal, limit, limits, sql, words):
    limit(**limits)
    with pytest.raises(ckanapi.ValidationError, match=words):
        portal.sql(sql)
    limit()
    assert portal.sql("SELECT 1 AS n") == [{"n": 1}]


def test_rows_past_the_limit_are_cut_and_the_reply_says_so(portal, limit):
    limit(rows=10)
    search = portal.ckan.action.datastore_search_sql
    assert "records_truncated" not in search(sql=f"SELECT * FROM {SELLS} LIMIT 10")
    cut = search(sql=f"SELECT * FROM {SELLS} ORDER BY _id DESC")
    assert cut["records_truncated"] and ids(cut["records"]) == ids(sells())[::-1][:10]
