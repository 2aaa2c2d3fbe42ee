"""An upgrade recomputes whatever its code could have changed."""

import shutil

import pytest

from pv_pipeline.lake.incremental import fingerprints


@pytest.mark.parametrize(
    ("path", "recomputes"),
    [
        ("new_package/rule.py", True),
        ("loggers/words.toml", True),
        ("report/chart.py", False),
        ("quality/report/rule.py", True),
    ],
)
def test_new_code_counts_unless_it_runs_afterwards(tmp_path, monkeypatch, path, recomputes):
    package = shutil.copytree(fingerprints.PACKAGE / "core", tmp_path / "core").parent
    monkeypatch.setattr(fingerprints, "PACKAGE", package)
    before = fingerprints.code_digest.__wrapped__()
    (package / path).parent.mkdir(parents=True)
    (package / path).write_text("x = 1")
    assert (fingerprints.code_digest.__wrapped__() != before) == recomputes
