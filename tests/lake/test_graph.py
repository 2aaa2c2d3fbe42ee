"""Tables are built several at a time, each after all that it is made from."""

import pytest

from pv_pipeline.lake.sql import catalog, graph


def test_a_table_waits_for_its_inputs_also_through_those_that_are_not_built():
    tables, done = catalog.published()[::-1], set()

    def missing_inputs(table):
        inputs = [*table.stored_inputs, *catalog.made_after(table)]
        missing = {name for name in inputs if catalog.tables()[name].is_published} - done
        done.add(table.name)
        return table.name, missing

    found = graph.map_in_order(missing_inputs, tables, cores=4)
    assert found == [(each.name, set()) for each in tables]


def test_nothing_is_built_on_a_table_that_failed():
    done = set()

    def build(table):
        if table.name == "daily_performance":
            raise OSError("The disk is full.")
        done.add(table.name)

    with pytest.raises(OSError, match="disk"):
        graph.map_in_order(build, catalog.published(), cores=4)
    assert done.isdisjoint(each.name for each in catalog.downstream("daily_performance"))
