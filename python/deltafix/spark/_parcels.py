"""Batches of any schema as rows of one, so that one stage can take and give many relations."""

from collections.abc import Iterable, Iterator

import pyarrow as pa
from pyspark import TaskContext

SCHEMA = "shard int, relation string, content binary"


def parcel(shard: int, relation: str | None, content: bytes) -> pa.RecordBatch:
    return pa.RecordBatch.from_pydict(
        {
            "shard": pa.array([shard], pa.int32()),
            "relation": pa.array([relation], pa.string()),
            "content": pa.array([content], pa.binary()),
        }
    )


def encode(batch: pa.RecordBatch) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        writer.write_batch(batch)
    return sink.getvalue().to_pybytes()


def contents(parcels: Iterable[pa.RecordBatch]) -> Iterator[tuple[str, pa.Table]]:
    """The relation and the rows of each parcel that has some."""
    for batch in parcels:
        for relation, content in zip(batch["relation"], batch["content"], strict=True):
            if relation.is_valid:
                yield relation.as_py(), pa.ipc.open_stream(content.as_buffer()).read_all()


def pack(name: str, workers: int, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Deals a partition's batches to the workers in turn."""
    context = TaskContext.get()
    for turn, batch in enumerate(batches, context.partitionId() if context else 0):
        yield parcel(turn % workers, name, encode(batch))


def unpack(parcels: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for _, table in contents(parcels):
        yield from table.to_batches()
