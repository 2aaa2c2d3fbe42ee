"""Working through tables in the order that their SQL asks for, several at a time, as dbt does."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from graphlib import TopologicalSorter
from typing import TypeVar

from pv_pipeline.lake.sql import catalog
from pv_pipeline.lake.sql.catalog import Kind, Table

# DuckDB plans a query on one core, and so does pandera its checks. More would add only memory.
_MOST_THREADS = 4

Result = TypeVar("Result")


def map_in_order(
    work: Callable[[Table], Result], tables: Sequence[Table], cores: int
) -> list[Result]:
    """Each table's turn comes once those of `tables` that it is made from are done."""
    by_name = {table.name: table for table in tables}
    order = TopologicalSorter({table.name: _rests_on(table, by_name) for table in tables})
    order.prepare()
    running: dict[Future[Result], str] = {}
    results = {}
    threads = ThreadPoolExecutor(min(cores, _MOST_THREADS))
    try:
        while order.is_active():
            running |= {threads.submit(work, by_name[name]): name for name in order.get_ready()}
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                results[name := running.pop(future)] = future.result()
                order.done(name)
    finally:
        threads.shutdown(cancel_futures=True)
    return [results[table.name] for table in tables]


def read_by_several() -> set[str]:
    """The unpublished tables that are worth computing only once."""
    readers = catalog.of_kind(Kind.FLEET, Kind.INTERMEDIATE)
    counts = Counter(name for table in readers for name in table.inputs)
    of_systems = catalog.of_kind(Kind.DECLARED, Kind.MONTHLY, Kind.INTERMEDIATE)
    return {table.name for table in of_systems if counts[table.name] > 1 and not table.is_published}


def _rests_on(table: Table, among: Collection[str]) -> set[str]:
    found = set()
    for name in catalog.made_after(table):
        found |= {name} if name in among else _rests_on(catalog.tables()[name], among)
    return found
