"""String functions on DuckDB, from one file to another."""

import argparse
import json
import os
import time
from pathlib import Path

import duckdb

# Each query, with the columns of its input. Ids are unique, so no query needs DISTINCT.
QUERIES = {
    "concat": (
        "SELECT id, name || '-' || version FROM package",
        {"id": "BIGINT", "name": "VARCHAR", "version": "VARCHAR"},
    ),
    "split": (
        "SELECT id, parts[1], parts[2] FROM (SELECT id, split(label, '-') AS parts FROM package)",
        {"id": "BIGINT", "label": "VARCHAR"},
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", choices=QUERIES)
    parser.add_argument("input", help="CSV without a heading")
    parser.add_argument("output", help="the rows, as TSV")
    parser.add_argument("stats", type=Path, help="the seconds from file to file, as JSON")
    arguments = parser.parse_args()

    database = duckdb.connect(config={"threads": os.environ["RAYON_NUM_THREADS"]})
    database.execute("SET preserve_insertion_order = false; SET enable_progress_bar = false")
    query, columns = QUERIES[arguments.program]
    # Rows stream from the reader to the writer, and no table is made.
    copy = f"""
        COPY (
            WITH package AS (FROM read_csv($input, auto_detect = false, columns = $columns))
            {query}
        ) TO $output (FORMAT csv, DELIMITER '\t', HEADER false)"""
    values = {"input": arguments.input, "columns": columns, "output": arguments.output}
    started = time.perf_counter()
    database.execute(copy, values)
    seconds = time.perf_counter() - started
    arguments.stats.write_text(json.dumps({"seconds": {"recurse": seconds}}))


if __name__ == "__main__":
    main()
