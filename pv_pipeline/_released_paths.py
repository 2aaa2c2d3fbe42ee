"""Import paths of earlier releases, which lead to the modules' present homes."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "alerts.conditions": "alerts.tracking",
    "alerts.courier": "alerts.apprise_worker",
    "alerts.facts": "alerts.findings",
    "alerts.incidents": "alerts.tracking",
    "alerts.judging": "alerts.tracking",
    "alerts.worsening": "alerts.tracking",
    "catalog": "lake.sql.catalog",
    "channels": "core.channels",
    "clocks": "core.clocks",
    "counting": "core.counting",
    "database": "lake.sql.database",
    "errors": "core.errors",
    "exports": "lake.query.exports",
    "findings": "core.findings",
    "joining": "loggers.joining",
    "lake.accepted": "lake.stores.snapshot",
    "lake.catalog": "lake.sql.catalog",
    "lake.checkpoints": "lake.incremental.checkpoints",
    "lake.database": "lake.sql.database",
    "lake.derived": "lake.incremental.derived",
    "lake.editions": "lake.publish.swap",
    "lake.exports": "lake.query.exports",
    "lake.fetched": "lake.stores.fetched",
    "lake.fingerprints": "lake.incremental.fingerprints",
    "lake.fit_window": "lake.incremental.fit_window",
    "lake.manifest": "lake.stores.manifest",
    "lake.merging": "lake.stores.merge",
    "lake.published_readings": "lake.publish.readings_view",
    "lake.publishing": "lake.publish.build",
    "lake.queries": "lake.query.read_only",
    "lake.raw_files": "lake.stores.raw_files",
    "lake.rereading": "lake.stores.reread",
    "lake.satellite": "lake.stores.satellite",
    "lake.snapshot": "lake.stores.snapshot",
    "lake.source_fit": "lake.stores.source_checks",
    "lake.spans": "lake.stores.spans",
    "lake.store": "lake.stores.source_store",
    "lake.system_stores": "lake.stores.system_stores",
    "lake.table_reference": "lake.sql.reference",
    "lake.tables": "lake.sql.tables",
    "lake.warehouse": "lake.query.warehouse",
    "loggers.cells": "loggers.formats.cells",
    "loggers.containers": "loggers.formats.containers",
    "loggers.conventions": "loggers.values.conventions",
    "loggers.conversion": "loggers.values.conversion",
    "loggers.dates": "loggers.timestamps.dates",
    "loggers.delimited": "loggers.formats.delimited",
    "loggers.detection": "loggers.formats.detection",
    "loggers.encoding": "core.encoding",
    "loggers.evidence": "loggers.values.evidence",
    "loggers.layout": "loggers.formats.layout",
    "loggers.lines": "loggers.formats.lines",
    "loggers.numbers": "loggers.values.numbers",
    "loggers.runs": "core.runs",
    "loggers.source": "config.source",
    "loggers.split_times": "loggers.timestamps.split_times",
    "loggers.stamps": "loggers.timestamps.stamps",
    "loggers.tables": "loggers.formats.tables",
    "loggers.units": "loggers.values.units",
    "loggers.wall_clock": "loggers.timestamps.wall_clock",
    "loggers.workbooks": "loggers.formats.workbooks",
    "night": "pipeline.run",
    "pipeline.night": "pipeline.run",
    "proposals": "inference",
    "proposals.adding": "inference.adding",
    "proposals.fleet": "inference.fleet",
    "proposals.reading": "inference.reading",
    "quality.air": "quality.rules.ambient_temperature",
    "quality.clipping": "performance.limits",
    "quality.clock": "quality.rules.clock_offset",
    "quality.detachment": "quality.rules.sensor_detachment",
    "quality.drift": "quality.rules.sensor_drift",
    "quality.flags": "core.flags",
    "quality.gaps": "quality.rules.data_gaps",
    "quality.heating": "quality.rules.module_heating",
    "quality.judging": "quality.screening",
    "quality.missing_inputs": "quality.rules.missing_inputs",
    "quality.outages": "performance.stops",
    "quality.schemas": "lake.sql.schemas",
    "quality.shading": "quality.rules.sensor_shading",
    "quality.stuck": "quality.rules.stale_values",
    "quality.units": "quality.rules.unit_errors",
    "report.stand_ins": "report.old_warehouses",
    "report.summary": "report.thermal_summary",
    "schedule": "config.schedule",
    "settings": "config.settings",
    "shipped": "core.shipped",
    "steps": "pipeline.steps",
    "steps.fit": "pipeline.steps.fit",
    "steps.ingest": "pipeline.steps.ingest",
    "steps.preload": "pipeline.preload",
    "steps.refine": "pipeline.steps.refine",
    "steps.summarise": "pipeline.steps.summarise",
    "steps.task": "pipeline.task",
    "steps.validation": "pipeline.steps.validation",
    "sun": "core.sun",
    "system_files": "config.system_files",
    "systems": "config.systems",
    "table_reference": "lake.sql.reference",
    "thermal.measurements": "thermal.system_model",
    "thermal.scores": "thermal.fits",
    "thermal.sweep": "thermal.gaps",
    "thermal.verdict": "thermal.gaps",
    "timeline": "loggers.timeline",
    "weather_files": "weather.typical_year",
    "workers": "pipeline.workers",
}


class _Forwarder:
    """A finder and a loader. Their base classes would import `random` from the working folder."""

    def find_spec(self, fullname: str, *_: object, **__: object) -> ModuleSpec | None:
        package, _dot, name = fullname.partition(".")
        if package == "pv_pipeline" and name in MOVED:
            return ModuleSpec(fullname, self)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        # Python hands the importer whatever stands under the name when this returns.
        home = MOVED[module.__name__.removeprefix("pv_pipeline.")]
        sys.modules[module.__name__] = import_module(f"pv_pipeline.{home}")


def install() -> None:
    sys.meta_path.insert(0, _Forwarder())
