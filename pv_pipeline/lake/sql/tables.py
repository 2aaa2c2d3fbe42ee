"""Running the SQL on a lake: its Parquet files appear in DuckDB under their tables' names."""

import os
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from pv_pipeline.lake.files import parts_of, replacing
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.sql import catalog, database
from pv_pipeline.lake.sql.catalog import Kind

if TYPE_CHECKING:
    import pyarrow as pa

_SYSTEMS_PER_THREAD = 50  # On fewer, DuckDB's further threads cost as much as they save.


class TablePreview(NamedTuple):
    column_types: dict[str, str]
    first_rows: list[tuple[str | None, ...]]
    row_count: int


class Tables:
    """An in-memory database that attaches each table of the lake when it is first needed."""

    def __init__(
        self,
        lake: Lake,
        system_ids: Sequence[str] | None = None,
        threads: int | None = None,
        kept: Collection[str] = (),
    ) -> None:
        """A table that is `kept` is loaded or computed only once, however many others read it."""
        self._kept = kept
        self.lake = lake
        self.system_ids = lake.system_ids() if system_ids is None else system_ids
        enough = len(self.system_ids) // _SYSTEMS_PER_THREAD + 1
        self.connection = database.connect(threads or min(enough, os.cpu_count() or 1))
        self._attached: set[str] = set()

    def __enter__(self) -> "Tables":
        return self

    def __exit__(self, *_: object) -> None:
        self.connection.close()

    def files(self, name: str) -> list[Path]:
        kind = catalog.tables()[name].kind
        if kind is Kind.FLEET:
            return [path for path in [self.lake.table(name)] if path.exists()]
        if kind in (Kind.VIEW, Kind.INTERMEDIATE):
            return []
        return [path for each in self.system_ids for path in self._own_files(each, name)]

    def attach(self, name: str, files: Sequence[Path] | None = None) -> None:
        """Make a table queryable, from its own files or the given ones."""
        if files is None and name in self._attached:
            return
        kind = catalog.tables()[name].kind
        if files := self.files(name) if files is None else files:
            self._define(name, f"from {database.read_parquet(map(database.exact_pattern, files))}")
        elif kind in (Kind.DECLARED, Kind.MONTHLY):
            self._define(name, catalog.tables()[name].no_rows)
        else:
            self.attach_inputs(name)
            self._define(name, catalog.tables()[name].query)

    def _define(self, name: str, query: str) -> None:
        kind = "table" if name in self._kept else "view"
        self.connection.execute(f'create or replace temporary {kind} "{name}" as {query}')
        self._attached.add(name)

    def attach_inputs(self, name: str) -> None:
        for input_name in catalog.tables()[name].inputs:
            self.attach(input_name)

    def attach_rows(self, name: str, rows: "pa.Table") -> None:
        """Make rows in memory queryable. A lone system's id is left out of the scan, since a
        constant costs nothing to group by."""
        columns = "*"
        if len(self.system_ids) == 1:
            rows = rows.select([column for column in rows.column_names if column != "system_id"])
            columns = f"{database.literal(self.system_ids[0])} as system_id, *"
        self.connection.register(f"{name}_rows", rows)
        self._define(name, f'select {columns} from "{name}_rows"')

    def monthly_sums(self) -> "Iterator[tuple[str, pa.Table]]":
        """Run each SELECT of `sql/staging/` on the readings that are attached."""
        for table in catalog.of_kind(Kind.VIEW, Kind.MONTHLY):
            if table.kind is Kind.MONTHLY:
                self.attach_inputs(table.name)
                # `sql` would plan the query twice, and on a night's rows the plan is most of it.
                self.connection.execute(f'create temporary table "{table.name}" as {table.query}')
                self._attached.add(table.name)
                yield table.name, self.connection.table(table.name).to_arrow_table()
            elif columns := _shared_columns(table.name):
                # A view is as long as the readings, and Arrow takes so many rows faster.
                self.attach_inputs(table.name)
                wanted = columns - {"system_id"} if len(self.system_ids) == 1 else columns
                kept = f"columns(lambda name: name in {sorted(wanted)})"
                rows = self.connection.sql(f"select {kept} from ({table.query}\n)")
                self.attach_rows(table.name, rows.to_arrow_table())

    def compute(self, name: str) -> None:
        """Run a fleet table's SQL, and store the result."""
        self.attach_inputs(name)
        path = self.lake.table(name)
        with replacing(path) as draft:
            query, target = catalog.tables()[name].sql, database.literal(draft)
            self.connection.execute(f"copy ({query}\n) to {target} (format parquet)")
        self.attach(name, [path])

    def preview(self, name: str) -> TablePreview:
        """Readings are counted by the day: their files are too many."""
        if name != "readings":
            return self._preview(name, f'(select count(*) from "{name}")')
        [(count,)] = self.rows("solar_days", "select coalesce(sum(n_readings), 0) from solar_days")
        having = (each for each in self.system_ids if self._own_files(each, "readings"))
        with Tables(self.lake, list(islice(having, 1))) as one_system:
            one_system.attach("readings", one_system.files("readings")[-1:])
            return one_system._preview(name, "0")._replace(row_count=int(count))

    def _preview(self, name: str, count: str) -> TablePreview:
        rows = self.rows(name, f'select {count}, columns(*)::varchar from (from "{name}" limit 5)')
        types = database.column_types(self.connection, database.identifier(name))
        return TablePreview(types, [row[1:] for row in rows], rows[0][0] if rows else 0)

    def _own_files(self, system_id: str, name: str) -> list[Path]:
        return list(parts_of(self.lake.derived_of(system_id) / name).values())

    def rows(self, name: str, query: str) -> list[tuple[Any, ...]]:
        """Attach the table `name`, and run a query on it."""
        self.attach(name)
        return self.connection.execute(query).fetchall()


@cache
def _shared_columns(view: str) -> set[str]:
    """Every name that the view's readers may ask it for; none unless several sums read it."""
    staging = catalog.of_kind(Kind.VIEW, Kind.MONTHLY)
    if sum(view in each.inputs for each in staging if each.kind is Kind.MONTHLY) < 2:
        return set()
    code = " ".join(re.sub("--.*", "", each.sql) for each in staging if each.kind is Kind.MONTHLY)
    views = " ".join(each.sql for each in staging if each.kind is Kind.VIEW and view in each.inputs)
    return set(re.findall(r"\w+", f"{code} {views}"))


@cache
def read_by_several() -> set[str]:
    readers = catalog.of_kind(Kind.FLEET, Kind.INTERMEDIATE)
    counts = Counter(name for table in readers for name in table.inputs)
    of_systems = catalog.of_kind(Kind.DECLARED, Kind.MONTHLY, Kind.INTERMEDIATE)
    return {table.name for table in of_systems if counts[table.name] > 1} - {"readings"}
