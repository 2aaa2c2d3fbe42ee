"""A pandera schema for each table, made from its header in `sql/`."""

import re
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pandera.pandas as pandera
import pyarrow as pa
import pyarrow.compute as pc
from pandera import dtypes, errors
from pandera.engines import pandas_engine

from pv_pipeline.core.arrays import Mask
from pv_pipeline.lake.sql import catalog
from pv_pipeline.lake.sql.header import Column
from pv_pipeline.lake.sql.violations import SchemaError, Violation

# Means and sums of floats can pass an exact limit by this share of it.
_ROUNDING = 1e-6

# What `pandas.api.types.infer_dtype` calls the values of each SQL type.
_INFERRED = {
    "double": {"floating"},
    "integer": {"integer"},
    "bigint": {"integer"},
    "boolean": {"boolean"},
    "varchar": {"string", "categorical"},
    "json": {"string"},
    "date": {"datetime64", "date"},
    "time": {"time"},
    "timestamp": {"datetime64"},
    "timestamptz": {"datetime64"},
    "varchar[]": {"mixed", "unknown-array"},
}


@pandas_engine.Engine.register_dtype
@dtypes.immutable(init=True)
class SqlType(pandas_engine.DataType):
    """A column's SQL type. Its pandas dtype varies with its NULLs, and with who read it."""

    name: str = ""

    def __init__(self, name: str = "") -> None:
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "type", np.dtype(object))

    def check(self, pandera_dtype: Any, data_container: Any = None) -> bool:
        if data_container is None:
            return bool(pandera_dtype == self)
        inferred = pd.api.types.infer_dtype(data_container)
        if inferred == "datetime64":
            has_zone = isinstance(data_container.dtype, pd.DatetimeTZDtype)
            if has_zone != (self.name == "timestamptz"):
                return False
        return inferred in _INFERRED[self.name] or bool(data_container.isna().all())

    def __str__(self) -> str:
        return self.name


@cache
def schema(name: str) -> pandera.DataFrameSchema:
    table = catalog.tables()[name]
    return pandera.DataFrameSchema(
        {
            each: pandera.Column(
                SqlType(column.type) if column.type in _INFERRED else None,
                list(_checks(column)),
                nullable=bool(column.nullable),
                description=column.description,
            )
            for each, column in table.columns.items()
        },
        checks=[
            pandera.Check(partial(_holds, each), error=each, name=each, ignore_na=False)
            for each in table.checks
        ],
        unique=list(table.key) or None,
        strict=True,
        name=name,
        description=table.description,
    )


def _checks(column: Column) -> Iterator[pandera.Check]:
    if column.type == "double" or column.range:
        rule = column.range or "finite"
        yield pandera.Check(partial(_is_in_range, column), error=rule, name=rule, ignore_na=False)
    if column.values:
        rule = f"one of {' '.join(column.values)}"
        if column.type.endswith("[]"):
            yield pandera.Check(partial(_items_are_in, column.values), error=rule, name="items")
        else:
            yield pandera.Check.isin(column.values, error=rule)
    if column.pattern:
        yield pandera.Check.str_matches(f"(?:{column.pattern})$", error=f"matches {column.pattern}")


def _is_in_range(column: Column, values: pd.Series) -> pd.Series | bool:
    """On the bare array: pandera's own `in_range` copies each column to leave out its NULLs."""
    numbers = (
        values.to_numpy(float, na_value=np.nan) if values.dtype != float else values.to_numpy()
    )
    low, high = (_ROUNDING * max(1, abs(end)) for end in (column.low, column.high))
    fails = (numbers <= column.low - low * column.includes_low) | (numbers >= column.high + high)
    return _verdict(fails, values)


def _verdict(fails: Mask, rows: pd.Series | pd.DataFrame) -> pd.Series | bool:
    """Row by row only if one fails: pandera takes longer over a Series than the check does."""
    return pd.Series(~fails, rows.index) if fails.any() else True


def _items_are_in(values: tuple[str, ...], lists: pd.Series) -> pd.Series | bool:
    arrays = pa.array(lists, pa.list_(pa.string()))
    fails = np.zeros(len(lists), bool)
    is_known = pc.is_in(pc.list_flatten(arrays), pa.array(values))
    if not pc.all(is_known, min_count=0).as_py():
        fails[np.asarray(pc.list_parent_indices(arrays).filter(pc.invert(is_known)))] = True
    return _verdict(fails, lists)


def _holds(relation: str, rows: pd.DataFrame) -> pd.Series | bool:
    """For each row. A comparison with NULL is not false."""
    parts = re.split(" (<?=) ", relation)
    fails = np.zeros(len(rows), bool)
    for operator, (left, right) in zip(parts[1::2], pairwise(parts[::2]), strict=True):
        terms = np.array([*_terms(left, rows), *(-term for term in _terms(right, rows))])
        excess = terms.sum(axis=0)
        is_exact = left in rows and rows[left].dtype.kind != "f"
        slack = 0 if is_exact else _ROUNDING * (1 + np.abs(terms).max(axis=0))
        fails |= (np.abs(excess) if operator == "=" else excess) > slack
    return _verdict(fails, rows)


def _terms(expression: str, rows: pd.DataFrame) -> Iterator[np.ndarray]:
    for sign, name in re.findall(r"([+-]) (\S+)", f"+ {expression}"):
        values = pd.Series(float(name), rows.index) if name[0].isdigit() else rows[name]
        if values.dtype.kind in "MO":
            values = (
                pd.to_datetime(values, utc=True) - pd.Timestamp(0, tz="UTC")
            ).dt.total_seconds()
        yield values.to_numpy(float, na_value=np.nan) * (-1 if sign == "-" else 1)


def require(name: str, rows: pa.Table, system_id: str) -> None:
    """Raise SchemaError unless one system's rows, which lack `system_id`, may be stored."""
    ids = pa.DictionaryArray.from_arrays(np.zeros(len(rows), np.int8), [system_id])
    if found := violations(name, rows.add_column(0, "system_id", ids)):
        raise SchemaError([replace(each, system_id=system_id) for each in found])


def violations(name: str, rows: pa.Table) -> list[Violation]:
    """What pandera finds in some of a table's rows, by system."""
    types = partial(_pandas_type, {each.type for each in rows.columns if each.null_count})
    frame = rows.to_pandas(
        types_mapper=types, date_as_object=False, split_blocks=True, use_threads=False
    )
    try:
        checked = _without_key(name) if _is_in_key_order(name, rows) else schema(name)
        checked.validate(frame, lazy=True, inplace=True)
    except errors.SchemaErrors as failure:
        found = [each for error in failure.schema_errors for each in _explain(name, error, frame)]
        return list(dict.fromkeys(found))
    return []


def _is_in_key_order(name: str, rows: pa.Table) -> bool:
    """Then no key repeats. Looking for one that does takes as long as all other checks."""
    key = [each for each in catalog.tables()[name].key if each != "system_id"]
    if not (key and len(rows) and set(key) <= set(rows.column_names)):
        return False
    is_later = pa.scalar(False)
    for column in reversed(rows.select(key).columns):
        if not pa.types.is_primitive(column.type):
            return False
        earlier, later = column[:-1], column[1:]
        is_later = pc.or_(pc.greater(later, earlier), pc.and_(pc.equal(later, earlier), is_later))
    return bool(pc.all(is_later, skip_nulls=False).as_py())


@cache
def _without_key(name: str) -> pandera.DataFrameSchema:
    keyless = copy(schema(name))
    keyless.unique = None
    return keyless


def _pandas_type(with_nulls: set[pa.DataType], arrow: pa.DataType) -> Any:
    """Those that hold NULL without becoming floats or Python objects."""
    if pa.types.is_list(arrow) or (pa.types.is_integer(arrow) and arrow in with_nulls):
        return pd.ArrowDtype(arrow)
    return pd.BooleanDtype() if pa.types.is_boolean(arrow) and arrow in with_nulls else None


def _explain(name: str, error: errors.SchemaError, frame: pd.DataFrame) -> Iterator[Violation]:
    table, cases = catalog.tables()[name], error.failure_cases
    column = error.schema.name if isinstance(error.schema, pandera.Column) else None
    rule = getattr(error.check, "error", None) or str(error.check)
    is_of_rows = isinstance(cases, pd.DataFrame) and "index" in cases
    if rule == "multiple_fields_uniqueness" and all(each in frame for each in table.key):
        rule, failing = "unique key", frame[frame.duplicated(list(table.key))]
    elif is_of_rows and rule != "multiple_fields_uniqueness" and cases["index"].notna().all():
        rule, failing = rule.replace("not_nullable", "not null"), frame.loc[cases["index"].unique()]
    else:
        yield Violation(name, None, column, rule, 0, str(error).splitlines()[0][:200])
        return
    named = [column] if column else [word for word in rule.split() if word in frame]
    shown = [each for each in dict.fromkeys([*table.key, *named]) if each != "system_id"]
    owners = failing["system_id"] if "system_id" in frame else pd.Series(None, failing.index)
    for owner, own in failing.groupby(owners, dropna=False, observed=True):
        example = ", ".join(f"{each} = {own[each].iloc[0]}" for each in shown or table.key)
        system_id = owner if isinstance(owner, str) else None
        yield Violation(name, system_id, column, rule, len(own), example)
