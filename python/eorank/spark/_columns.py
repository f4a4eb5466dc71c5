"""Expressions for the columns that a ranking reads."""

from pyspark.sql import Column, DataFrame, types
from pyspark.sql import functions as sql

from ._job import Job


def prob(job: Job) -> Column:
    return sql.col(job.prob).cast("double")


def by_bytes(df: DataFrame, *names: str | None) -> list[Column]:
    """These columns, with strings that compare by their bytes whatever their collation."""
    return [
        _by_bytes(sql.col(name), df.schema[name].dataType) for name in names if name is not None
    ]


def _by_bytes(column: Column, kind: types.DataType) -> Column:
    if (plain := _uncollated(kind)) == kind:
        return column
    if isinstance(kind, types.StringType):
        return sql.collate(column, "UTF8_BINARY")
    return column.cast(plain)


def _uncollated(kind: types.DataType) -> types.DataType:
    if isinstance(kind, types.StringType) and not kind.isUTF8BinaryCollation():
        return types.BinaryType()
    if isinstance(kind, types.ArrayType):
        return types.ArrayType(_uncollated(kind.elementType), kind.containsNull)
    if isinstance(kind, types.StructType):
        return types.StructType(
            [
                types.StructField(f.name, _uncollated(f.dataType), f.nullable, f.metadata)
                for f in kind
            ]
        )
    return kind
