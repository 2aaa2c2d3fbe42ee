"""An op for each per-system step. Its assets are Parquet files, which analysts do not see yet.

They are not partitioned: the manifest and the checkpoints know what is new, at no cost per system.
"""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from pv_pipeline.assets import run_log
from pv_pipeline.assets.metadata import spec
from pv_pipeline.lake.sql import catalog
from pv_pipeline.lake.sql.catalog import Table
from pv_pipeline.pipeline.run import Run
from pv_pipeline.pipeline.steps import STEPS

inputs = [
    dg.AssetSpec(
        "raw_files",
        group_name="inputs",
        kinds={"csv"},
        description="Logger files. They are only read.",
    ),
    dg.AssetSpec(
        "system_files", group_name="inputs", description="One TOML file per system, in `systems/`."
    ),
]

_OP_NAMES = {"fetch": "weather"}  # As released: a run's config and its history name the ops.


def _step_assets(name: str) -> dg.AssetsDefinition:
    step = STEPS[name]
    output = dg.AssetSpec(
        step.asset,
        deps=[STEPS[each].asset for each in step.reads] or inputs,
        description=step.description,
        group_name=step.group,
        kinds={"python", "parquet"},
        skippable=True,
    )
    staged = [
        spec(table, step.group, [step.asset, *_staged_inputs(table)])
        for table in catalog.tables().values()
        if table.layer == "staging" and (table.step or "summarise") == name
    ]

    # Every op's name has a prefix, since no two in a code location may share one.
    @dg.multi_asset(
        name=f"pv_{_OP_NAMES.get(name, name)}", specs=[output, *staged], can_subset=True
    )
    def assets(
        context: dg.AssetExecutionContext, night: dg.ResourceParam[Run]
    ) -> Iterator[dg.MaterializeResult[None]]:
        outcome = night.perform(name, run_log.progress(context))
        run_log.refuse(context, outcome.refusals)
        run_log.warn(context, outcome.notes)
        work: dict[str, Any] = {_label(unit): count for unit, count in outcome.work.items()}
        for each in (output, *staged):
            if each.key in context.selected_asset_keys:
                yield dg.MaterializeResult(
                    asset_key=each.key, metadata=work if each is output else None
                )

    return assets


def _staged_inputs(table: Table) -> list[str]:
    return [name for name in table.stored_inputs if not catalog.tables()[name].is_published]


def _label(unit: str) -> str:
    """A file that grew is read whole, and a month is screened whole. Not all of that is new."""
    return unit if unit.startswith("new ") else f"{unit} processed"


per_system_assets = list(map(_step_assets, STEPS))
