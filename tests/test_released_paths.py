"""Programs that were written against a release still import, and still call."""

import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

from pv_pipeline._released_paths import MOVED

LISTING = Path(__file__).with_name("released_names.txt").read_text(encoding="utf-8")
RELEASED = dict(re.findall(r"(?m)^([\w.]+)\n((?: .*\n)*)", LISTING))


def is_kept(module, entry):
    path, is_function, parameters = entry.removesuffix(")").partition("(")
    owner, _, name = path.rpartition(".")
    owner = getattr(module, owner, None) if owner else module
    fields = {
        field for base in getattr(owner, "__mro__", ()) for field in inspect.get_annotations(base)
    }
    if not is_function:
        return hasattr(owner, name) or name in fields
    return hasattr(owner, name) and takes(getattr(owner, name), re.findall(r"[^,]+", parameters))


def takes(function, parameters):
    """Whether the shortest and the longest call of old fit, by name and by position."""
    names = [each.removesuffix("=") for each in parameters]
    positional = names[: names.index("*")] if "*" in names else names
    signature = inspect.signature(function)
    try:
        signature.bind(**{each: 0 for each in parameters if each[-1] not in "=*"})
        signature.bind(**{each: 0 for each in names if each != "*"})
    except TypeError:
        return False
    return list(signature.parameters)[: len(positional)] == positional


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_module_keeps_its_names_and_signatures(path):
    module = import_module(f"pv_pipeline.{path}")
    assert [entry for entry in RELEASED[path].split() if not is_kept(module, entry)] == []


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_gives_the_very_module_that_it_moved_to(old):
    assert import_module(f"pv_pipeline.{old}") is import_module(f"pv_pipeline.{MOVED[old]}")
