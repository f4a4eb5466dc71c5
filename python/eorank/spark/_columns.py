"""Expressions for the columns that a ranking reads."""

from pyspark.sql import Column, DataFrame, types
from pyspark.sql import functions as sql

from ._job import Job

_TEXTS = types.StringType, types.CharType, types.VarcharType, types.BinaryType
_LABELS = (
    *_TEXTS,
    types.BooleanType,
    types.IntegralType,
    types.FloatType,
    types.DoubleType,
    types.NullType,
)


def prob(job: Job) -> Column:
    return sql.col(job.prob).cast("double")


def check_key_type(df: DataFrame, name: str, argument: str) -> None:
    """Refuses on the driver what an executor could not read as a group, or as a query's key."""
    kind = df.schema[name].dataType
    is_key = isinstance(kind, types.AtomicType) and not isinstance(kind, types.VariantType)
    if isinstance(kind, _LABELS) or (is_key and argument == "query"):
        return
    remedy = (
        "list its fields as columns of their own"
        if isinstance(kind, types.StructType)
        else "cast it to a string or an integer first"
    )
    raise TypeError(
        f"column {name!r} holds {kind.simpleString()}, which cannot be a {argument}; {remedy}"
    )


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
