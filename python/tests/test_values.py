"""Missing values, dates, money and nested values cross each format as that format's own types."""

import json
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import deltafix

pytestmark = pytest.mark.filterwarnings("ignore:.*missing value:deltafix.Note")


@dataclass
class Sample:
    """Values of a type as Python and JSON have them, and a term that looks inside each `V`."""

    declared: str
    arrow: pa.DataType
    values: list
    as_json: list
    term: str
    computed: list


def pair(*parts):
    return dict(zip(["part_1", "part_2"], parts, strict=True))


def pair_type(*types):
    return pa.struct(pair(*types))


MOMENTS = [
    datetime(1969, 12, 31, 23, 59, 59, 250_000, UTC),
    datetime(2024, 3, 1, 9, 30, tzinfo=UTC),
]
WIDE = [10**38 - 1, -(2**64)]
WORDS = ["", "NA", 'é "😀"\\, ]']
SHAPES = ["box(-1.5, 2.0)", 'label("a \\"b\\"")']
SAMPLES = [
    Sample("int", pa.int64(), [2**63 - 1, 0], [2**63 - 1, 0], "V - 1", [2**63 - 2, -1]),
    Sample("float", pa.float64(), [0.1, -2.0], [0.1, -2.0], "V * 2", [0.2, -4.0]),
    Sample("string", pa.string(), WORDS, WORDS, "length(V)", [0, 2, 9]),
    Sample(
        "date",
        pa.date32(),
        [date(1, 1, 1), date(1969, 12, 31), date(9999, 12, 31)],
        ["0001-01-01", "1969-12-31", "9999-12-31"],
        "year(V)",
        [1, 1969, 9999],
    ),
    Sample(
        "timestamp",
        pa.timestamp("us", "UTC"),
        MOMENTS,
        ["1969-12-31 23:59:59.25", "2024-03-01 09:30:00"],
        "hour(V)",
        [23, 9],
    ),
    Sample(
        "decimal(2)",
        pa.decimal128(19, 2),
        [Decimal("-0.05"), Decimal("9007199254740993.10")],
        [Decimal("-0.05"), Decimal("9007199254740993.10")],
        "int(V * 2)",
        [0, 18014398509481986],
    ),
    Sample("bigint", pa.decimal128(38), list(map(Decimal, WIDE)), WIDE, "int(V % 10)", [9, -6]),
    Sample(
        "[int]", pa.list_(pa.int64()), [[], [3, -1]], [[], [3, -1]], "element(V, 2)", [None, -1]
    ),
    Sample("[string]", pa.list_(pa.string()), [WORDS], [WORDS], "length(V)", [3]),
    Sample(
        "[[date]]",
        pa.list_(pa.list_(pa.date32())),
        [[[], [date(1969, 7, 20)]]],
        [[[], ["1969-07-20"]]],
        "day(element(element(V, 2), 1))",
        [20],
    ),
    Sample(
        "(int, string)",
        pair_type(pa.int64(), pa.string()),
        [pair(1, "b, c"), pair(-1, "")],
        [[1, "b, c"], [-1, ""]],
        'if(V < (1, "a"), 1, 0)',
        [0, 1],
    ),
    Sample(
        "[(timestamp, decimal(2))]",
        pa.list_(pair_type(pa.timestamp("us", "UTC"), pa.decimal128(19, 2))),
        [[pair(MOMENTS[0], Decimal("-1.50"))]],
        [[["1969-12-31 23:59:59.25", Decimal("-1.50")]]],
        "length(V)",
        [1],
    ),
    Sample("Shape", pa.string(), SHAPES, SHAPES, "if(V = box(-1.5, 2), 1, 0)", [1, 0]),
]

each_type = pytest.mark.parametrize("sample", SAMPLES, ids=[it.declared for it in SAMPLES])


def program(sample):
    """`copy` is `item` again, and `seen` has the term of each value that is not missing."""
    return f"""
        .type Shape = box(w: float, h: float) | label(text: string)
        .decl item(id: int, value: {sample.declared})
        .decl copy(id, value)
        .output copy
        .output seen
        copy(Id, V) :- item(Id, V).
        seen(Id, {sample.term}) :- item(Id, V), V is not null."""


def table(sample):
    """The values and a missing one, each with an id."""
    values = pa.array([*sample.values, None], sample.arrow)
    return pa.table({"id": range(len(values)), "value": values})


def numbered(values):
    return [[number, value] for number, value in enumerate(values)]


def rows(result):
    return [list(row.values()) for row in result.to_pylist()]


def json_text(value):
    """As `json.dumps`, with each decimal as a number with all its digits."""
    marked = json.dumps(value, default=lambda number: f"<{number}>")
    return re.sub(r'"<([-.\d]+)>"', r"\1", marked)


def json_value(text, sample):
    return json.loads(text, parse_float=Decimal if "decimal" in sample.declared else float)


def in_parquet(given, folder):
    pq.write_table(given, folder / "item.parquet")
    return folder / "item.parquet"


CARRIERS = {
    "pyarrow": lambda given, _: given,
    "a slice": lambda given, _: pa.concat_tables([given[1:], given[:1]]),
    "pandas": lambda given, _: given.to_pandas(integer_object_nulls=True),
    "pandas on Arrow": lambda given, _: given.to_pandas(types_mapper=pd.ArrowDtype),
    "polars": lambda given, _: pl.from_arrow(given),
    "tuples": lambda given, _: [tuple(row) for row in rows(given)],
    "parquet": in_parquet,
}


@each_type
@pytest.mark.parametrize("carrier", CARRIERS)
def test_a_value_is_understood_and_comes_back_in_its_own_type(sample, carrier, tmp_path):
    given = table(sample)
    result = deltafix.run(program(sample), {"item": CARRIERS[carrier](given, tmp_path)})
    assert result["copy"].schema.types == given.schema.types
    assert rows(result["copy"]) == rows(given)
    assert rows(result["seen"]) == numbered(sample.computed)


@each_type
def test_a_result_becomes_a_frame_and_is_an_input_again(sample):
    def copy(item):
        return deltafix.run(program(sample), {"item": item})["copy"]

    first = copy(table(sample))
    for frame in (pl.from_arrow(first), first.to_pandas(types_mapper=pd.ArrowDtype)):
        assert copy(frame).equals(first)


@each_type
def test_a_result_with_no_rows_keeps_its_types(sample):
    empty = table(sample)[:0]
    assert deltafix.run(program(sample), {"item": empty})["copy"].schema.types == empty.schema.types


@each_type
def test_the_command_writes_json_and_parquet(sample, command, tmp_path):
    given = table(sample)
    in_parquet(given, tmp_path)
    (tmp_path / "copy.dl").write_text(program(sample))

    command("run", "copy.dl", "-i", "item=item.parquet", "-o", "copy=copy.jsonl")
    lines = (tmp_path / "copy.jsonl").read_text().splitlines()
    expected = [{"id": id, "value": value} for id, value in enumerate([*sample.as_json, None])]
    assert [json_value(line, sample) for line in lines] == expected

    command("run", "copy.dl", "-i", "item=item.parquet", "-o", "copy=copy.parquet")
    written = pq.read_table(tmp_path / "copy.parquet")
    assert written.schema.types == given.schema.types
    assert rows(written) == rows(given)


@each_type
@pytest.mark.parametrize("source", ["parquet", "json"])
def test_a_view_deletes_and_inserts_each_value_as_json(sample, source, daemon, tmp_path_factory):
    def send(method, path, body=None):
        return json_value(daemon(method, f"views/items{path}", body and json_text(body)), sample)

    def holds(copy, seen):
        assert send("GET", "/relations/copy")["rows"] == copy
        assert send("GET", "/relations/seen")["rows"] == seen

    items, seen = numbered([*sample.as_json, None]), numbered(sample.computed)
    path = in_parquet(table(sample), tmp_path_factory.mktemp("view"))
    given = {"path": str(path)} if source == "parquet" else {"rows": items}
    send("PUT", "", {"program": program(sample), "inputs": {"item": given}})
    holds(items, seen)

    ends = [items[0], items[-1]]
    assert send("POST", "/changes", {"delete": {"item": ends}})["deleted"] == 2
    holds(items[1:-1], seen[1:])
    assert send("POST", "/changes", {"insert": {"item": items}})["inserted"] == 2
    holds(items, seen)


def column(rules, values, **settings):
    """The last column of `out`, where `item` has an id and each of the values."""
    items = pa.table({"id": range(len(values)), "value": values})
    return deltafix.run(rules, {"item": items}, **settings)["out"].columns[-1]


def copied(declared, values):
    declaration = f".decl item(id, value: {declared})" if declared else ""
    return column(f"{declaration}\nout(Id, V) :- item(Id, V).", values)


def test_values_that_rules_build_have_arrow_types():
    rules = """
        .type Shape = circle(r: float) | box(w: float, h: float)
        out(concat("a", 1), date("1969-07-20") + 1, decimal(-1.005, 2), bigint(2) * 3, [(1, "b")],
            circle(2), element([1], 2))."""
    [row] = rows(result := deltafix.run(rules)["out"])
    assert row == [
        "a1",
        date(1969, 7, 21),
        Decimal("-1.01"),
        6,
        [pair(1, "b")],
        "circle(2.0)",
        None,
    ]
    assert result.schema.types[3] == pa.decimal128(38)


def test_a_bigint_of_more_than_38_digits_makes_its_column_text_that_reads_back():
    rules = ".decl item(id, value: bigint)\nout(Id, V * 10) :- item(Id, V)."
    wide = column(rules, [Decimal(10**37), Decimal(-7), None])
    assert wide.to_pylist() == [str(10**38), "-70", None]
    assert column(rules, wide).to_pylist() == [str(10**39), "-700", None]


def test_a_python_integer_beyond_64_bits_is_a_bigint():
    rules = ".decl item(value: bigint)\nout(V + 1) :- item(V)."
    assert rows(deltafix.run(rules, {"item": [(2**70,), (1,)]})["out"]) == [[2], [2**70 + 1]]


def test_a_python_tuple_is_a_tuple():
    rules = ".decl item(value: (int, string))\nout(S, N) :- item((N, S))."
    assert rows(deltafix.run(rules, {"item": [((1, "a"),)]})["out"]) == [["a", 1]]


@pytest.mark.parametrize(
    "values",
    [
        pa.array([[1, 2], None, [3]]),
        pa.array([[1.5], []]),
        pa.array([["a"], ["12"]]),
        pa.array([pair(1, "a"), None]),
        pa.array([[pair(1, "a")]]),
    ],
    ids=lambda values: str(values.type),
)
def test_lists_and_structs_need_no_declaration(values):
    assert copied(None, values).combine_chunks().equals(values)


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_a_timestamp_of_any_unit_and_zone_is_the_same_moment(unit):
    moment = datetime(1969, 12, 31, 20, tzinfo=timezone(timedelta(hours=-5)))
    values = pa.array([moment], pa.timestamp(unit, "-05:00"))
    assert copied("timestamp", values).to_pylist() == [datetime(1970, 1, 1, 1, tzinfo=UTC)]


def test_pandas_has_dates_as_midnights_and_a_missing_one_as_nat():
    days = pd.to_datetime(pd.Series(["1969-07-20", None]))
    assert copied("date", days).to_pylist() == [date(1969, 7, 20), None]


@pytest.mark.parametrize(
    ("declared", "values"),
    [
        (None, [1.5, float("nan")]),
        ("int", [1.0, float("nan")]),
        ("decimal(2)", [0.1, float("nan")]),
    ],
    ids=str,
)
def test_nan_is_missing(declared, values):
    assert copied(declared, values).is_null().to_pylist() == [False, True]


@pytest.mark.parametrize("values", [[[1], [2, None]], [pair(1, "a"), pair(None, "b")]], ids=str)
def test_a_value_with_a_missing_part_is_an_error_with_its_row(values):
    with pytest.raises(deltafix.DataError, match=r"item:2: .* a missing part"):
        copied(None, values)


def test_a_note_counts_the_missing_values():
    with pytest.warns(deltafix.Note, match="has 2 missing values"):
        assert column("out(max[V]) :- item(_, V).", [9, None, 10, None]).to_pylist() == [10]


@pytest.mark.parametrize(
    ("declared", "values"),
    [
        ("decimal(2)", [Decimal("0.100"), Decimal("0.125")]),
        ("date", [datetime(2024, 3, 1, tzinfo=UTC), datetime(2024, 3, 1, 9, tzinfo=UTC)]),
        ("bigint", [1.0, 1.5]),
        ("[int]", [[1.0], [1.5]]),
    ],
    ids=str,
)
def test_a_value_that_its_type_would_change_is_an_error_with_its_row(declared, values):
    with pytest.raises(deltafix.DataError, match=rf"item:2: .* needs a `{re.escape(declared)}`"):
        copied(declared, values)
