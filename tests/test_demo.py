import pytest

from pv_pipeline.core.errors import UserError
from pv_pipeline.demo.fleet import FLEET, SimulatedSystem, raw_path
from pv_pipeline.demo.install import install
from pv_pipeline.lake.paths import Lake
from tests.lakes import LakeDriver

SIMULATED = [system for system in FLEET if isinstance(system, SimulatedSystem)]
RSF = FLEET[0]
OWN_READINGS = "time,G\n2023-06-15 12:00,800\n2023-06-15 13:00,700\n"


def own_system(lake, system_id, files):
    source = {"files": files, "channels": {"poa_global": "G"}}
    lake.describe(system_id, name="Mine", timezone="UTC", sources=[source])


def snapshot(lake):
    paths = (path for path in lake.root.rglob("*") if path.is_file())
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in paths}


def test_it_prints_the_mart_and_what_to_open_next(demo):
    lake, output = demo
    assert all(system.system_id in output.stdout for system in FLEET)
    assert "sloped_poorly_ventilated" in output.stdout
    assert f"pv-pipeline ui --lake '{lake.root}'" in output.stdout


def test_the_users_system_stays_and_the_demo_says_so(demo):
    lake, output = demo
    assert lake.mart("sim_facade")["name"] == "Mine"
    assert "Skipped the demo's sim_facade" in output.stderr


@pytest.mark.parametrize("system", SIMULATED[:-1], ids=lambda system: system.system_id)
def test_a_simulated_system_is_labelled_and_comes_out_near_its_truth(demo, system):
    mart = demo[0].mart(system.system_id)
    assert mart.simulated
    assert mart["name"].startswith("Simulated")
    assert mart.ross_k == pytest.approx(system.truth.k, rel=0.04)
    assert mart.gamma_pct_per_c == pytest.approx(system.truth.gamma_pct_per_c, abs=0.03)


def test_the_faults_put_in_are_the_faults_found(demo):
    warnings = demo[0].rows(
        """select distinct system_id, code from findings join systems using (system_id)
        where simulated
        and (severity != 'info' or code = 'clipping')"""
    )
    assert set(warnings) == {
        ("sim_open_rack", "outage"),
        ("sim_flat_roof", "clipping"),
        ("sim_tile_roof", "module_sensor_detached"),
        ("sim_steel_roof", "runs_hot"),
        ("sim_school", "underperforming"),
        ("sim_farm", "soiled"),
        ("sim_plant", "tracker_stalled"),
        ("sim_plant", "outage"),
    }


def test_it_tells_of_a_new_fault_a_dirty_array_and_a_healthy_home(demo):
    lake, _ = demo
    status = lake.frame("from system_status order by rank").set_index("system_id")
    assert status.status.iloc[:2].to_dict() == {"sim_school": "fault", "sim_farm": "dirty"}
    assert list(status.began["sim_school"]) == ["underperforming"]
    assert str(status.since["sim_school"].date()) == "2023-12-23"

    def page(system_id):
        return (lake.root / f"report/systems/{system_id}.html").read_text(encoding="utf-8")

    assert "Start with “Inverter 2”" in page("sim_school")
    assert "a wash pays if it costs under" in page("sim_farm")
    assert "It is working as it should" in page("sim_home")
    assert "Sunlight estimated from satellite" in page("sim_home")
    assert "Simulated, not measured" in page("sim_home")


def test_the_measured_systems_load_whole(demo):
    lake, _ = demo
    query = "select count(*) from readings where system_id like 'nrel%' group by system_id"
    assert lake.rows(query) == [(480,), (480,)]
    assert not lake.mart("nrel_rsf_ii").simulated
    assert lake.mart("nrel_rsf_ii").pr == pytest.approx(0.585, abs=0.001)


def test_a_second_install_changes_nothing_and_a_lost_file_comes_back(tmp_path):
    lake = LakeDriver(tmp_path)
    install(RSF, Lake(tmp_path))
    before = snapshot(lake)
    install(RSF, Lake(tmp_path))
    assert snapshot(lake) == before

    raw_file = tmp_path / raw_path(RSF)
    raw_file.unlink()
    install(RSF, Lake(tmp_path))
    assert raw_file.read_bytes() == before[raw_file][0]


@pytest.mark.parametrize("path", [raw_path(RSF), "raw/nrel_rsf_ii", "systems/nrel_rsf_ii.toml"])
def test_a_users_file_of_the_same_name_is_left_alone(tmp_path, path):
    lake = LakeDriver(tmp_path)
    lake.write(path, OWN_READINGS)
    before = snapshot(lake)
    with pytest.raises(UserError, match=f"{path} is there already"):
        install(RSF, Lake(tmp_path))
    assert snapshot(lake) == before


@pytest.mark.parametrize("pattern", ["raw/**/*.csv", "{lake}/raw/*/*"])
def test_the_demos_readings_never_join_a_users_system(tmp_path, pattern):
    own_system(LakeDriver(tmp_path), "roof", pattern.format(lake=tmp_path))
    with pytest.raises(UserError, match=r"roof\.toml would read its file"):
        install(RSF, Lake(tmp_path))
    assert not (tmp_path / "raw").exists()
