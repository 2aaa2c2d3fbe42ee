"""The warehouse as analysts meet it: through `query`, and through any DuckDB client."""

import csv
import io
import json
import os
import shutil
import subprocess
from datetime import datetime

import duckdb
import openpyxl
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

from pv_pipeline.cli import main
from pv_pipeline.lake.sql import catalog
from tests.lakes import COMMAND

# Users' SQL and scripts rely on these names. Add to them; rename and remove none.
PROMISED = {
    "systems": "system_id name timezone technology mounting pdc0_kw size_category",
    "ingested_files": "system_id path status rows_loaded rows_rejected message",
    "rejected_rows": "system_id path line reason",
    "readings": """system_id ts local_time poa_global temp_module temp_air wind_speed ac_power
        dc_power dc_current dc_voltage ghi dni dhi sat_ghi poa_modelled flags source_file""",
    "irradiance_summary": "system_id period n_days g_max_wm2 g_mean_wm2 peak_sun_hours",
    "daily_profiles": """system_id period hour g_mean_wm2 g_min_wm2 g_max_wm2 temp_module_mean_c
        temp_module_min_c temp_module_max_c""",
    "delta_t_bins": "system_id period bin_wm2 n share_pct delta_t_mean_c delta_t_std_c",
    "ross_coefficients": "system_id period n k k_low k_high intercept_c r2 omega ventilation_class",
    "regressions": "system_id period relation n c0 c1 c2 r2",
    "temperature_coefficients": """system_id bin_wm2 quantity n slope_per_c pct_of_stc_per_c
        corrected_pct_per_c corrected_low corrected_high datasheet_pct_per_c""",
    "mounting_factors": """system_id period n p_measured_mean_kw p_expected_mean_kw f_m
        p_corrected_mean_kw""",
    "mounting_type_factors": "mounting n_systems f_m",
    "technology_comparison": "technology period bin_wm2 n_systems delta_t_mean_c",
    "daily_performance": """system_id date insolation_kwh_m2 energy_kwh specific_yield_kwh_kwp pr
        pr_25c coverage_pct expected_kwh soiling_ratio""",
    "monthly_performance": """system_id period insolation_kwh_m2 energy_kwh expected_kwh pr
        pr_weather availability_pct""",
    "energy_losses": """system_id period rated_kwh heat_kwh design_kwh ageing_kwh soiling_kwh
        snow_kwh outage_kwh clipping_kwh other_kwh energy_kwh unmeasured_kwh""",
    "findings": """system_id code severity first_date last_date message ongoing acknowledged
        lost_kwh""",
    "thermal_models": "system_id model parameters rmse_c bias_c error_pct is_best",
    "held_out_temperatures": "system_id model ts measured_c modelled_c",
    "gap_advice": """system_id roof_material gap_cm temp_peak_c temp_mean_c t98_c
        energy_vs_open_rack_pct peak_power_vs_open_rack_pct is_best""",
    "system_performance": """system_id technology mounting first_date last_date peak_sun_hours
        temp_module_min_c temp_module_mean_c temp_module_max_c t98_c ross_k ross_k_low ross_k_high
        ventilation_class f_m specific_yield_kwh_kwp pr pr_25c gamma_pct_per_c gamma_low gamma_high
        negative_gamma_share_pct thermal_loss_pct mounting_loss_pct best_gap_cm n_findings
        delta_t_1000_c energy_basis irradiance_basis availability_pct degradation_pct_per_year
        degradation_low degradation_high soiling_loss_pct soiling_loss_low soiling_loss_high""",
}

TEXTS = ["=1+1", "@SUM(A1)", "+A1", "-A1", "007", "-5", 'Süd, "B"\nroof', "https://example.org"]
NAMES = f'select unnest([{", ".join(f"$${text}$$" for text in TEXTS)}]) as "=name", -1.5 as kw'
MIXED = """select 'roof' as id, 0.25 as k, 3 as n, null as gap, 'nan'::double as r2, true as ok,
    date '2023-06-15' as day, timestamp '2023-06-15 12:30' as moment"""


@pytest.fixture
def lake(demo):
    return demo[0]


@pytest.fixture
def query(lake):
    def query(sql, *options, status=0, folder=lake.root):
        done = CliRunner().invoke(main, ["query", "--lake", str(folder), sql, *map(str, options)])
        assert done.exit_code == status, done.output
        assert "Traceback" not in done.stderr
        return done

    return query


def test_a_table_is_the_default(query):
    header, _, row = query("select '007' as id, 0.0264449::double as k").stdout.splitlines()
    assert (header.split(), row.split()) == (["id", "k"], ["007", "0.026445"])


def test_a_long_table_is_cut_with_a_word_but_csv_is_whole(query):
    assert "--format csv" in query("from range(10001)").stderr
    assert len(query("from range(10001)", "--format", "csv").stdout.splitlines()) == 10_002


def test_json_is_a_list_of_objects(query):
    numbers = {"k": 0.25, "n": 3, "gap": None, "r2": None, "ok": True}
    texts = {"id": "roof", "day": "2023-06-15", "moment": "2023-06-15T12:30:00"}
    assert json.loads(query(MIXED, "--format", "json").stdout) == [numbers | texts]
    assert json.loads(query("from systems where false", "--format", "json").stdout) == []


def test_columns_of_one_name_do_not_hide_each_other(query):
    assert json.loads(query("select 1 a, 2 a", "--format", "json").stdout) == [{"a": 1, "a_1": 2}]


def test_zoned_times_and_lists_come_out_in_every_format(query, tmp_path):
    sql = """set timezone = 'UTC'; select ts, flags from readings
        where system_id = 'nrel_rsf_ii' and local_time = '2022-01-06 12:00'"""
    [row] = json.loads(query(sql, "--format", "json").stdout)
    assert row == {"ts": "2022-01-06T17:00:00+00:00", "flags": ["snow"]}
    assert "2022-01-06 17:00:00+00:00" in query(sql).stdout
    query(sql, "--output", tmp_path / "row.parquet")
    assert pq.read_table(tmp_path / "row.parquet")["ts"][0].as_py().isoformat() == row["ts"]
    query(sql, "--output", tmp_path / "row.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "row.xlsx").active["A2"]
    assert cell.value == "2022-01-06 17:00:00+00:00"


def test_a_select_can_be_profiled(query):
    assert "Total Time" in query("explain analyze select count(*) from findings").stdout


def test_in_csv_a_formula_gets_an_apostrophe_and_the_rest_is_unchanged(query, tmp_path):
    query(NAMES, "--output", tmp_path / "names.csv")
    written = (tmp_path / "names.csv").read_text(encoding="utf-8-sig")
    assert written == query(NAMES, "--format", "csv").stdout
    header, *rows = csv.reader(io.StringIO(written))
    assert header == ["'=name", "kw"]
    assert [name for name, _ in rows] == [f"'{text}" for text in TEXTS[:4]] + TEXTS[4:]
    assert {kw for _, kw in rows} == {"-1.5"}


def test_parquet_holds_text_as_it_is(query, tmp_path):
    query(NAMES, "--output", tmp_path / "names.parquet")
    assert pq.read_table(tmp_path / "names.parquet")["=name"].to_pylist() == TEXTS


def test_in_a_workbook_text_is_text(query, tmp_path):
    query(NAMES, "--output", tmp_path / "names.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "names.xlsx").active["A"]
    assert [cell.value for cell in cells] == ["=name", *TEXTS]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


def test_in_a_workbook_numbers_and_dates_keep_their_types(query, tmp_path):
    query(MIXED, "--output", tmp_path / "mixed.xlsx")
    _, row = openpyxl.load_workbook(tmp_path / "mixed.xlsx").active.values
    day, moment = datetime(2023, 6, 15), datetime(2023, 6, 15, 12, 30)
    assert row == ("roof", 0.25, 3, None, None, True, day, moment)


def test_a_failed_export_leaves_the_old_file(query, tmp_path):
    path = tmp_path / "mart.csv"
    path.write_text("last night")
    query("select if(range < 300000, 1, error('late')) from range(300001)", "-o", path, status=2)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [
        ("mart.csv", "last night")
    ]


@pytest.mark.parametrize(
    "sql",
    [
        "delete from findings",
        "drop table findings",
        "create table mine as select 1",
        "copy findings to 'out.csv'",
        "select 1; copy findings to 'out.csv'",
        "explain analyze copy findings to 'out.csv'",
        "explain (analyze, format json) copy findings to 'out.csv'",
        "with x as (copy findings to 'out.csv') from x",
        "with x as /* é */ materialized(COPY (select 'é') to 'out.csv') from x",
        "from query('with x as (copy findings to ''out.csv'') from x')",
        "call enable_logging(storage = 'file', storage_path = 'out')",
        "from \"Enable_Logging\" (storage = 'file', storage_path = 'out')",
        "set log_query_path = 'out.log'; select 1",
        "pragma enable_profiling; set profiling_output = 'out.json'; select 1",
        "export database 'out'",
        "attach 'out.duckdb' (read_write)",
    ],
)
def test_it_only_reads(query, lake, tmp_path, monkeypatch, sql):
    monkeypatch.chdir(tmp_path)
    before = lake.warehouse.stat().st_mtime_ns
    assert "only reads" in query(sql, status=2).stderr
    assert lake.warehouse.stat().st_mtime_ns == before
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "sql",
    [
        "select copy from 'mine.csv' join systems using (system_id) where name != 'as (copy '",
        "create temp table mine as from read_csv('mine.csv'); select (copy) as copy from mine",
        "select nrel_rsf_ii as copy from (pivot 'mine.csv' on system_id using max(copy))",
    ],
)
def test_it_reads_a_users_own_file(query, tmp_path, monkeypatch, sql):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").write_text("system_id,copy\nnrel_rsf_ii,2\n")
    assert json.loads(query(sql, "--format", "json").stdout) == [{"copy": 2}]


@pytest.mark.parametrize(
    ("sql", "options", "words"),
    [
        ("from system_performanc", [], "system_performance"),
        ("select ross from system_performance", [], "ross_k"),
        ("selec 1", [], "syntax error"),
        ("", [], "SELECT"),
        ("select 1", ["--output", "mart.xls"], ".csv, .parquet, .xlsx"),
    ],
)
def test_an_error_goes_to_standard_error_with_status_2(query, sql, options, words):
    done = query(sql, *options, status=2)
    assert done.stdout == ""
    assert words in done.stderr


def test_without_a_warehouse_it_says_how_to_make_one(query, tmp_path):
    assert "pv-pipeline run" in query("select 1", folder=tmp_path / "lake", status=2).stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("arguments", [["--help"], ["query", "from findings"]])
def test_it_starts_without_the_heavy_libraries(lake, arguments):
    settings = {"PYTHONPROFILEIMPORTTIME": "1", "PV_PIPELINE_LAKE": str(lake.root)}
    done = subprocess.run(
        [*COMMAND, *arguments],
        env=os.environ | settings,
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert imported.isdisjoint({"dagster", "pandas", "pandera", "pvlib", "numba"})


def test_the_warehouse_opens_from_any_folder(lake, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert lake.value("select count(*) from readings where system_id = 'nrel_rsf_ii'") == 480


def test_a_copy_needs_the_lake_only_for_readings(lake, tmp_path):
    copy = shutil.copy(lake.warehouse, tmp_path)
    on_parquet = {table.name for table in catalog.published() if table.is_on_parquet}
    with duckdb.connect(copy, read_only=True, config={"enable_external_access": False}) as alone:
        tables = [name for (name,) in lake.rows("show tables") if name not in on_parquet]
        counts = "select " + ", ".join(f"(select count(*) from {table})" for table in tables)
        assert alone.execute(counts).fetchall() == lake.rows(counts)


def test_every_table_and_column_has_a_comment(lake):
    comments = lake.rows(
        """select table_name, comment from duckdb_tables()
        union all select view_name, comment from duckdb_views() where not internal
        union all select table_name || '.' || column_name, comment
        from duckdb_columns() where not internal"""
    )
    assert {"readings", "readings.ts", "findings"} <= dict(comments).keys()
    assert [name for name, comment in comments if not comment] == []


@pytest.mark.parametrize("table", PROMISED)
def test_a_promised_table_has_its_columns(lake, table):
    assert set(PROMISED[table].split()) <= set(lake.frame(f"from {table} limit 0").columns)
