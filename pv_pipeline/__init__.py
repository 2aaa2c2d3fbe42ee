"""Nightly thermal and performance figures for solar arrays, from raw logger files."""

from pv_pipeline import _released_paths

_released_paths.install()
