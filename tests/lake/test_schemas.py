"""pandera guards every published table, by the header of its SQL file."""

import shutil
from dataclasses import replace
from datetime import date

import pyarrow as pa
import pytest
from pandera.errors import SchemaError as PanderaError

import pv_pipeline as pv
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.publish.build import check_published, publish
from pv_pipeline.lake.sql import catalog, header, schemas
from pv_pipeline.lake.sql.violations import SchemaError
from pv_pipeline.pipeline.steps import refine
from tests.lakes import LakeDriver, assert_same_tables, sunny_days, with_sql

DAYS = "select system_id, n_days from records order by all"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    lake = LakeDriver(tmp_path_factory.mktemp("schemas") / "lake")
    for name in "ab":
        lake.add(name, sunny_days(days=2)[["local_time", "poa_global"]])
    lake.build()
    return lake


@pytest.fixture
def lake(built, lake):
    """With a third day waiting for each system."""
    shutil.copytree(built.root, lake.root)
    for name in "ab":
        lake.write(f"raw/{name}/more.csv", sunny_days("2024-03-03")[["local_time", "poa_global"]])
    return lake


def test_every_published_table_declares_a_key_and_describes_and_types_its_columns():
    for table in catalog.published():
        assert table.key, table.name
        assert [name for name, each in table.columns.items() if not each.description] == []
        assert table.undeclared == (), table.name


def test_the_public_schemas_accept_the_demos_tables_and_refuse_a_spoiled_one(demo):
    lake = pv.open_lake(demo[0].root)
    for table in catalog.published():
        pv.schema(table.name).validate(lake.query(f"from {table.name} limit 5000"))
    mart = lake.table("system_performance")
    with pytest.raises(PanderaError, match="ross_k_low <= ross_k"):
        pv.schema("system_performance").validate(mart.assign(ross_k=mart.ross_k + 1))
    with pytest.raises(pv.UserError, match='Did you mean "findings"'):
        pv.schema("finding")


@pytest.mark.parametrize(
    ("table", "changes", "rule"),
    [
        ("readings", "date_trunc('day', ts) as ts", "unique key"),
        ("readings", "least(ts, '2024-03-02 23:00Z') as ts", "unique key"),  # Still in order.
        ("hourly_readings", "greatest(hour, 1) as hour", "unique key"),
        ("readings", "null::timestamp as local_time", "not null"),
        ("readings", "-60::double as interval_s", ">= 0"),
        ("readings", "293::double as temp_air", "-60 to 60"),
        ("readings", "'inf'::double as poa_modelled", "finite"),
        ("readings", "['odd'] as flags", "one of"),
        ("readings", "'moon' as irradiance_basis", "one of sensor"),
        ("readings", "null::boolean as ok_energy", "not null"),
        ("readings", "local_time as ts", "timestamptz"),
        ("readings", "'3' as wind_speed", "double"),
        ("irradiance_summary", "'March' || period as period", "matches"),
        ("records", "date '2030-01-01' as first_date", "first_date <= last_date"),
    ],
)
def test_each_kind_of_rule_is_enforced(built, table, changes, rule):
    rows = built.arrow(f"select * replace ({changes}) from {table} where system_id = 'b'")
    assert schemas.violations(table, built.arrow(f"from {table}")) == []
    assert any(rule in each.rule for each in schemas.violations(table, rows))


def test_a_ledger_must_add_up_and_a_key_counts_null_as_a_value(demo):
    days = "from daily_losses where rated_kwh > 1 limit 3"
    rows = demo[0].arrow(f"select * replace (snow_kwh + 0.1 as snow_kwh) {days}")
    [found] = schemas.violations("daily_losses", rows)
    assert (found.n_rows, found.rule[:22]) == (3, "energy_kwh = rated_kwh")
    rack = demo[0].arrow("from gap_advice where gap_cm is null limit 1")
    [found] = schemas.violations("gap_advice", pa.concat_tables([rack, rack]))
    assert (found.rule, found.system_id) == ("unique key", rack["system_id"][0].as_py())


def test_a_system_with_odd_rows_keeps_its_last_good_ones_and_blocks_no_other(lake):
    odd = "if(system_id = 'b', date '2030-01-01', first_date) as first_date"
    with with_sql("records", f"select * replace ({odd}) from ({{}})"):
        said = lake.run(status=1).stderr
    assert 'b: records breaks the rule "first_date <= last_date"' in said
    assert lake.rows(DAYS) == [("a", 3), ("b", 2)]
    assert lake.mart("b").last_date.date() == date(2024, 3, 2)
    assert "schema_violated" in set(lake.findings("b").code) - set(lake.findings("a").code)
    assert [each.system_id for each in check_published(Lake(lake.root), "records")] == ["b"]

    lake.run()
    assert lake.rows(DAYS) == [("a", 3), ("b", 3)]
    assert check_published(Lake(lake.root), "records") == []


def test_odd_readings_are_never_stored(lake, monkeypatch):
    conform = refine.conform

    def spoiled(table, rows, *coded):
        if table == "readings" and "raw/b" in rows["source_file"][0].as_py():
            rows = rows.drop_columns("interval_s").append_column("interval_s", [[-1.0] * len(rows)])
        return conform(table, rows, *coded)

    with monkeypatch.context() as patch:
        patch.setattr(refine, "conform", spoiled)
        assert "b: readings.interval_s breaks" in lake.run(status=1).stderr
    counts = "select system_id, count(*), min(interval_s) from readings group by all order by all"
    assert lake.rows(counts) == [("a", 144, 1800), ("b", 96, 1800)]
    lake.run()
    assert lake.rows(counts) == [("a", 144, 1800), ("b", 144, 1800)]


def test_a_table_that_fails_as_a_whole_is_not_published(lake, built):
    lake.build("ingest", "refine", "summarise")
    with (
        with_sql("records", "select * replace (n_days / 2 as n_days) from ({})"),
        pytest.raises(SchemaError, match=r"records\.n_days"),
    ):
        publish(Lake(lake.root))
    assert_same_tables(lake.tables(), built.tables())


def test_a_header_gives_types_rules_and_checks():
    head, sql = header.parse(
        "-- Days.\n--\n-- Key: date\n-- Check: low <= a + b\n--\n-- Columns\n"
        "--   a  [double, not null, 0 to 1] One\n--      share.\n--   b  Plain.\nselect 1;"
    )
    assert (head.description, head.key, head.checks) == ("Days.", ("date",), ("low <= a + b",))
    plain = header.Column("Plain.")
    share = replace(plain, description="One share.", type="double", nullable=False, low=0, high=1)
    assert (head.columns, sql) == ({"a": share, "b": plain}, "select 1")
    with pytest.raises(ValueError, match='"positive" is not'):
        header.parse("-- Days.\n--\n-- Columns\n--   a  [positive] A share.\n")
