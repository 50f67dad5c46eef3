"""A card as Parquet, from its arrays. Rows of 36 columns would take several times the memory."""

from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from typing import BinaryIO

from dryport.decoders.logr53.batch import Batch, to_arrays
from dryport.decoders.logr53.fields import COLUMNS
from dryport.harness.errors import missing_extra

_BATCHES_IN_A_GROUP = 12


def write_batches(batches: Iterator[Batch], out: BinaryIO) -> None:
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise missing_extra("Parquet", "pyarrow", "parquet") from None

    types = {datetime: pa.timestamp("ms", "UTC"), int: pa.int64(), float: pa.float64(), str: pa.string()}
    schema = pa.schema([(name, types[kind]) for name, kind in COLUMNS.items()])
    with pq.ParquetWriter(out, schema) as writer:
        while group := list(islice(batches, _BATCHES_IN_A_GROUP)):
            arrays = to_arrays(group)
            columns = [pa.array(arrays[each.name], each.type, from_pandas=True) for each in schema]  # NaN is null
            writer.write_table(pa.table(columns, schema=schema))
