"""Running the SQL on a lake: its Parquet files appear in DuckDB under their tables' names."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pv_pipeline.lake.files import parts_of
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.sql import catalog, database
from pv_pipeline.lake.sql.catalog import Kind
from pv_pipeline.lake.sql.stored_readings import as_published

if TYPE_CHECKING:
    import pyarrow as pa

_PIECE_ROWS = 65_536  # A larger one is copied each time that it outgrows its buffers.


class Tables:
    """An in-memory database that attaches each table of the lake when it is first needed."""

    def __init__(
        self,
        lake: Lake,
        system_ids: Sequence[str] | None = None,
        threads: int = 1,
        built: Mapping[str, str] | None = None,
    ) -> None:
        """`built` says where the tables are that DuckDB holds already."""
        self._built = built or {}
        self.lake = lake
        self.system_ids = lake.system_ids() if system_ids is None else system_ids
        self.connection = database.connect(threads)
        self._attached: set[str] = set()

    def __enter__(self) -> "Tables":
        return self

    def __exit__(self, *_: object) -> None:
        self.connection.close()

    def files(self, name: str) -> list[Path]:
        if catalog.tables()[name].kind not in (Kind.DECLARED, Kind.MONTHLY):
            return []
        folders = (self.lake.derived_of(each) / name for each in self.system_ids)
        return [path for folder in folders for path in parts_of(folder).values()]

    def query(self, name: str, files: Sequence[Path] | None = None) -> str:
        """A SELECT that gives a table: from its own files or the given ones, or from its inputs."""
        table = catalog.tables()[name]
        if files := self.files(name) if files is None else files:
            stored = f"from {database.read_parquet(map(database.exact_pattern, files))}"
            if name != "readings":
                return stored
            self.attach("array_states")
            # The files of an earlier release lack some columns, until the next run.
            return as_published(f"{table.no_rows} union all by name {stored}")
        if table.kind in (Kind.DECLARED, Kind.MONTHLY):
            return table.no_rows
        self.attach_inputs(name)
        return table.query

    def attach(self, name: str, files: Sequence[Path] | None = None) -> None:
        """Make a table queryable under its name."""
        if files is not None or name not in self._attached:
            built = self._built.get(name)
            self.define(name, f"from {built}" if built else self.query(name, files))

    def attach_inputs(self, name: str) -> None:
        for input_name in catalog.tables()[name].inputs:
            self.attach(input_name)

    def define(self, name: str, query: str) -> None:
        self.connection.execute(f'create or replace temporary view "{name}" as {query}')
        self._attached.add(name)

    def monthly_sums(self) -> "Iterator[tuple[str, pa.Table]]":
        """Run each SELECT of `sql/staging/` on the readings that are attached."""
        for table in catalog.of_kind(Kind.VIEW, Kind.MONTHLY):
            if table.kind is Kind.MONTHLY:
                self.attach_inputs(table.name)
                # `sql` would plan the query twice, and on a night's rows the plan is most of it.
                self.connection.execute(f'create temporary table "{table.name}" as {table.query}')
                self._attached.add(table.name)
                yield table.name, self.connection.table(table.name).to_arrow_table()
            elif _shared_columns(table.name):
                self.share(table.name)

    def share(self, name: str) -> None:
        """Compute once what several sums read. Arrow takes so many rows faster than a table."""
        self.attach(name)
        kept = f"columns(lambda name: name in {sorted(_shared_columns(name) - {'system_id'})})"
        # Coded, the id is neither copied nor hashed for each row.
        ids = ", ".join(map(database.literal, self.system_ids))
        rows = self.connection.sql(
            f'select system_id::enum({ids}) as system_id, {kept} from "{name}"'
        )
        self.connection.register(f"{name}_rows", rows.to_arrow_reader(_PIECE_ROWS).read_all())
        self.define(name, f'from "{name}_rows"')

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
