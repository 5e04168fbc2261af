import functools
import io

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq


@functools.cache
def large_file(last="7"):
    """27 MB in four row groups: 200,000 numbers as text in `n`, beside bytes that do not compress."""
    rows = 200_000
    noise = pa.py_buffer(np.random.default_rng(0).bytes(128 * rows))
    table = pa.table(
        {
            "n": [*map(str, range(rows - 1)), last],
            "noise": pa.Array.from_buffers(pa.binary(128), rows, [None, noise]),
        }
    )
    sink = io.BytesIO()
    pq.write_table(table, sink, row_group_size=rows // 4)
    return sink.getvalue()
