"""Functions, casts, tests and aggregates give what DuckDB's do, on seeded awkward values.

A case is a term of a rule and its SQL. Both name the columns of one random table, in upper case.
Where the languages differ by design, the SQL spells out deltafix's meaning.
"""

import math
import random
import re
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import duckdb
import pyarrow as pa
import pytest

import deltafix

# A case need not use `ID`, and every column has gaps.
pytestmark = pytest.mark.filterwarnings("ignore::deltafix.Note")

SEED = 1
ROWS = 1500
MISSING_SHARE = 0.08

# Of one to four bytes, with a combining accent, a space that does not break, and quotes.
LETTERS = "aaabbB  --,1éÉж語😀\u0301\u00a0\"'\\"
# Letters whose other case is longer, depends on the place, or is in another block.
CASED = "aZßẞİıǅΣςσﬁŉᾳÿµ"
PATTERNS = ["(a+)", "(.)b", "^(.*)-", "([^a-z]+)$", "(a|ab)(b*)", "(?i)(é+.?)", "(.*)", r"(\d?)-?"]
DAYS = [date(1, 1, 1), date(1900, 2, 28), date(1969, 12, 31), date(2000, 2, 29), date(9999, 12, 31)]


def text(rng, longest=7, letters=LETTERS):
    return "".join(rng.choices(letters, k=rng.randint(0, longest)))


def part(rng):
    return text(rng, 2, "aab- é😀")


def small(rng):
    return rng.randint(-9, 9)


def integer(rng):
    return rng.randint(-(10 ** rng.randint(0, 9)), 10 ** rng.randint(0, 9))


def bits(rng):
    """No operation on two of these gives -2**63, which cannot stand beside missing values."""
    return rng.choice([0, -1, 2**62 - 1, -(2**62), rng.randrange(-(2**62), 2**62)])


def real(rng):
    exact_half, near_half = rng.randint(-400, 400) / 8, (rng.randint(-999, 999) * 10 + 5) / 1000
    return rng.choice(
        [exact_half, near_half, rng.uniform(-1, 1), rng.gauss(0, 300), small(rng) / 1]
    )


def day(rng):
    return date(1970, 1, 1) + timedelta(days=rng.randint(-40_000, 40_000))


def moment(rng):
    reach = rng.choice([10**6, 10**11, 3 * 10**15])
    micros = rng.randint(-reach, reach)
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(
        microseconds=micros - micros % rng.choice([1, 10**4, 10**6])
    )


def money(rng):
    return Decimal(rng.choice([integer(rng), 5 * small(rng), 50 * small(rng)])).scaleb(-2)


def wide(rng):
    return Decimal(rng.choice([small(rng), rng.randint(-(10**25), 10**25)]))


def integers(rng):
    return [rng.randint(-3, 3) for _ in range(rng.randint(0, 4))]


def numeral(rng):
    return rng.choice(["{}", " {} ", "{:+}", "{:04}"]).format(integer(rng))


ARROW = {
    "int": pa.int64(),
    "float": pa.float64(),
    "string": pa.string(),
    "date": pa.date32(),
    "timestamp": pa.timestamp("us"),
    "decimal(2)": pa.decimal128(18, 2),
    "decimal(4)": pa.decimal128(18, 4),
    "bigint": pa.decimal128(38, 0),
    "[int]": pa.list_(pa.int64()),
    "[string]": pa.list_(pa.string()),
}

# The type of each column, and how a value of it is drawn.
COLUMNS = {
    "KEY": ("int", lambda rng: int(rng.expovariate(1 / 40))),
    "S": ("string", text),
    "S2": ("string", text),
    "PART": ("string", part),
    "CASED": ("string", lambda rng: text(rng, 4, CASED)),
    "PATTERN": ("string", lambda rng: rng.choice(PATTERNS)),
    "INT_TEXT": ("string", numeral),
    "FLOAT_TEXT": ("string", lambda rng: rng.choice(["{}", "{:.3f}", "{:.4e}"]).format(real(rng))),
    "DAY_TEXT": ("string", lambda rng: day(rng).isoformat()),
    "MOMENT_TEXT": ("string", lambda rng: f"{moment(rng):%Y-%m-%dT%H:%M:%S.%f}"),
    "ZONE": ("string", lambda rng: rng.choice(["Z", "+01:00", "-0930", "+05"])),
    "I": ("int", small),
    "I2": ("int", small),
    "N": ("int", integer),
    "N2": ("int", integer),
    "BITS": ("int", bits),
    "BITS2": ("int", bits),
    "X": ("float", real),
    "X2": ("float", real),
    "D": ("date", day),
    "D2": ("date", lambda rng: rng.choice([day(rng), rng.choice(DAYS)])),
    "T": ("timestamp", moment),
    "T2": ("timestamp", moment),
    "C": ("decimal(2)", money),
    "C2": ("decimal(2)", money),
    "FINE": ("decimal(4)", lambda rng: money(rng).scaleb(-2)),
    "BIG": ("bigint", wide),
    "BIG2": ("bigint", wide),
    "L": ("[int]", integers),
    "L2": ("[int]", integers),
    "WORDS": ("[string]", lambda rng: [text(rng, 2) for _ in range(rng.randint(0, 4))]),
}


def columns_in(*terms):
    return [name for name in COLUMNS if re.search(rf"\b{name}\b", " ".join(terms))]


def strictly(sql):
    """The SQL, but null if any operand is."""
    present = " AND ".join(f"{name} IS NOT NULL" for name in columns_in(sql))
    return f"CASE WHEN {present} THEN {sql} END"


def alike(*terms):
    return [(term, term) for term in terms]


# A term, its SQL, and maybe a condition that keeps both from failing.
FUNCTIONS = [
    # Strings
    ("concat(S, PART, S2)", "S || PART || S2"),
    ('concat(S, "/", N, "/", D, "/", C)', "S || '/' || N || '/' || D || '/' || C"),
    *alike("length(S)", "lower(S)", "upper(S)", "lower(CASED)", "trim(S)"),
    *alike("substr(S, I)", "substr(S, I, I2)", "substr(S, N, N2)", "replace(S, PART, S2)"),
    # Unicode gives `ß` no capital of one letter, and DuckDB has its own.
    ("upper(CASED)", "array_to_string([if(c = 'ß', c, upper(c)) FOR c IN split(CASED, '')], '')"),
    ("position(S, PART)", "strpos(S, PART)"),
    ("reverse(S)", "array_to_string(list_reverse(split(S, '')), '')"),
    ("split(S, PART)", strictly("split(S, PART)")),
    *[(f'join(WORDS, "{by}")', f"array_to_string(WORDS, '{by}')") for by in ("", ", é")],
    ('join(L, "-")', "array_to_string(L, '-')"),
    ("extract(S, PATTERN)", "if(regexp_matches(S, PATTERN), regexp_extract(S, PATTERN, 1), NULL)"),
    ('extract(S, "a+.")', "nullif(regexp_extract(S, 'a+.'), '')"),
    # Lists
    *alike("length(L)", "length(WORDS)"),
    ("append(L, I)", strictly("list_append(L, I)")),
    ("concat(L, L2)", strictly("list_concat(L, L2)")),
    ("[I | L]", strictly("list_prepend(I, L)")),
    ("[I, N]", strictly("[I, N]")),
    ("element(L, I)", "L[I]"),
    ("element(WORDS, I)", "WORDS[I]"),
    ("element(split(S, PART), I)", strictly("split(S, PART)[I]")),
    ("reverse(L)", "list_reverse(L)"),
    ("sort(L)", "list_sort(L)"),
    ("sort(WORDS)", "list_sort(WORDS)"),
    *alike("range(I, I2)"),
    # Dates and timestamps
    *alike(*[f"{unit}({of})" for unit in ("year", "month", "day") for of in ("D2", "T")]),
    *alike("hour(T)", "minute(T)", "hour(D2)", "D - D2"),
    ("weekday(D2)", "isodow(D2)"),
    ("weekday(T)", "isodow(T)"),
    ("D + I", "D + I::INTEGER"),
    ("I + D", "I::INTEGER + D"),
    ("D - 400 * I", "D - 400 * I::INTEGER"),
    ("T - T2", "(epoch_us(T) - epoch_us(T2)) / 1e6"),
    ("T + N", "T + to_seconds(N)"),
    ("T - I / 4", "T - to_milliseconds(250 * I)"),
    # Numbers
    *alike("sin(X)", "cos(X)", "tan(X)", "atan(X)", "atan2(X, X2)", "radians(X)", "tanh(X)"),
    *alike("sin(I)", "atan2(I, I2)", "abs(X)", "abs(N)", "exp(X / 100)", "pow(abs(X) + 1, I)"),
    *[(term, term, "abs(X) <= 1") for term in ("asin(X)", "acos(X)")],
    *[(term, term, "X > 0") for term in ("log2(X)", "log10(X)", "sqrt(X)")],
    ("log(X)", "ln(X)", "X > 0"),
    ("log10(N)", "log10(N)", "N > 0"),
    *[(f"{name}(X)", f"{name}(X)::BIGINT") for name in ("floor", "ceil", "round")],
    ("sign(N)", "sign(N)::BIGINT"),
    ("round(X, I)", "round(X, I::INTEGER)"),
    ("round(N, I)", "round(N, I::INTEGER)"),
    ("round(50 * I, -2)", "round(50 * I, -2)"),
    ("div(N, I)", "N // I", "I != 0"),
    ("N % I", "N % I", "I != 0"),
    ("N / I", "N / I", "I != 0"),
    ("min(X, X2)", strictly("least(X, X2)")),
    ("max(N, N2)", strictly("greatest(N, N2)")),
    ("band(BITS, BITS2)", "BITS & BITS2"),
    ("bor(BITS, BITS2)", "BITS | BITS2"),
    ("bxor(BITS, BITS2)", "xor(BITS, BITS2)"),
    ("shl(abs(N), 3 * I)", "abs(N) << (3 * I)", "I >= 0"),
    ("shr(BITS, 7 * I)", "BITS >> (7 * I)", "I >= 0"),
    # Decimals and wide integers
    *alike("C + C2", "C - FINE", "-C", "C + I", "C + 0.25"),
    ("C * I", "C * I::INTEGER"),
    ("C * C2", "C::DOUBLE * C2::DOUBLE"),
    ("C / I", "C / I", "I != 0"),
    ("round(C, 1)", "round(C, 1)::DOUBLE"),
    ("round(C, -1)", "round(C, -1)::DOUBLE"),
    *[(f"{name}(C)", f"{name}(C)::BIGINT") for name in ("floor", "ceil", "round")],
    *alike("BIG + BIG2", "BIG - N", "abs(BIG)"),
    ("BIG * N", "BIG::HUGEINT * N"),
    ("div(BIG, N)", "BIG::HUGEINT // N", "N != 0"),
    ("BIG % N", "BIG::HUGEINT % N", "N != 0"),
    # Casts
    ("int(X)", "trunc(X)::BIGINT"),
    ("int(C)", "trunc(C)::BIGINT"),
    ("int(INT_TEXT)", "INT_TEXT::BIGINT"),
    *[(f"float({of})", f"{of}::DOUBLE") for of in ("BITS", "C", "BIG", "INT_TEXT", "FLOAT_TEXT")],
    *[(f"string({of})", f"{of}::VARCHAR") for of in ("BITS", "C", "FINE", "BIG", "D2", "T", "L")],
    ("string(X)", "X::VARCHAR", "abs(X) > 0.001"),
    ("date(DAY_TEXT)", "DAY_TEXT::DATE"),
    ("date(T)", "T::DATE"),
    ("timestamp(D2)", "D2::TIMESTAMP"),
    ("timestamp(MOMENT_TEXT)", "MOMENT_TEXT::TIMESTAMP"),
    ("timestamp(concat(MOMENT_TEXT, ZONE))", "(MOMENT_TEXT || ZONE)::TIMESTAMPTZ"),
    ("timestamp(N)", "to_timestamp(N)"),
    ("decimal(N, 2)", "N::DECIMAL(18, 2)"),
    ("decimal(C, 1)", "C::DECIMAL(18, 1)"),
    ("decimal(C, 4)", "C::DECIMAL(18, 4)"),
    ("decimal(FLOAT_TEXT, 2)", "FLOAT_TEXT::DECIMAL(18, 2)"),
    # A float is taken for the digits that it prints as.
    ("decimal(X, 2)", "X::VARCHAR::DECIMAL(18, 2)"),
    ("bigint(BITS) * 1000", "BITS::HUGEINT * 1000"),
    # Missing values
    *alike("coalesce(N, N2)", "coalesce(N, X, 0)", "coalesce(S, S2)", "coalesce(C, 0.5)"),
    *alike("coalesce(D, D2)", "coalesce(L, L2)", "N + X"),
    ("if(I < 0, S, S2)", "if(I < 0, S, S2)"),
]

ORDERED = [("S", "S2"), ("I", "X"), ("D", "D2"), ("D", "T"), ("T", "T2"), ("C", "FINE")]
ORDERED += [("C", "I"), ("BIG", "BIG2"), ("L", "L2")]
TESTS = [
    ("S contains PART", "contains(S, PART)"),
    ("S matches PATTERN", "regexp_full_match(S, PATTERN)"),
    ('S matches "a|ab|.-.*"', "regexp_full_match(S, 'a|ab|.-.*')"),
    ("I in L", "list_contains(L, I)"),
    ("I not in L", strictly("NOT list_contains(L, I)")),
    ("PART in WORDS", "list_contains(WORDS, PART)"),
    *alike(*[f"{of} is null" for of in ("S", "N", "X", "D", "T", "C", "BIG", "L")]),
    *alike("S is not null", "X is not null", "I = I2", "I != I2", "C = I", "L = L2", "L != L2"),
    *alike(*[f"{left} {order} {right}" for left, right in ORDERED for order in ("<", ">=")]),
    ("(I, S) < (I2, S2)", strictly("(I, S) < (I2, S2)")),
    ('D < "1969-12-31"', "D < '1969-12-31'"),
    ('T >= "1969-12-31 23:59:59.5"', "T >= '1969-12-31 23:59:59.5'"),
]

SORTABLE = ("N", "X", "S", "D", "T", "C", "BIG", "L")
AGGREGATES = [
    *[(f"{name}[{of}]", f"{name}({of})") for name in ("min", "max") for of in SORTABLE],
    *[(f"count[{of}]", f"count({of})") for of in ("I", "S")],
    *[(f"count_distinct[{of}]", f"count(DISTINCT {of})") for of in ("I", "PART", "C", "L")],
    ("sum[N]", "sum(N)::BIGINT"),
    *[(f"sum[{of}]", f"sum({of})") for of in ("X", "C", "BIG")],
    *[(f"avg[{of}]", f"avg({of})") for of in ("N", "X", "C")],
    *[(f"median[{of}]", f"median({of}::DOUBLE)") for of in ("I", "X", "C")],
    *[(f"quantile[X, {share}]", f"quantile_cont(X, {share})") for share in (0, 0.25, 0.9, 1)],
    ("quantile[N, 0.1]", "quantile_cont(N, 0.1)"),
    *[(f"stddev[{of}]", f"stddev_samp({of})") for of in ("I", "X", "C")],
    *[(f"product[{of}]", f"product({of})") for of in ("I", "X")],
    *[
        (f"list[{of}]", f"list({of} ORDER BY {of}) FILTER ({of} IS NOT NULL)")
        for of in ("I", "S", "D", "C", "L")
    ],
    # No two rows have the same ID, so there is no tie.
    ("argmin[S, ID]", "arg_min(S, ID)"),
    ("argmax[D, ID]", "arg_max(D, ID)"),
]


@pytest.fixture(scope="module")
def table():
    def draw(name, kind, value):
        rng = random.Random(f"{SEED} {name}")
        values = [None if rng.random() < MISSING_SHARE else value(rng) for _ in range(ROWS)]
        return pa.array(values, ARROW[kind])

    drawn = {name: draw(name, *column) for name, column in COLUMNS.items()}
    return pa.table({"ID": range(ROWS), **drawn})


@pytest.fixture(scope="module")
def agree(table):
    """Holds the rows of `out` to those of a query. In the rules, `ROW` is an atom of the table."""
    database = duckdb.connect()
    database.from_arrow(table).create("data")

    def check(rules, query):
        names = ["ID", *columns_in(rules)]
        typed = ["id: int", *(f"{name.lower()}: {COLUMNS[name][0]}" for name in names[1:])]
        rules = rules.replace("ROW", f"data({', '.join(names)})")
        program = f".decl data({', '.join(typed)})\n.output out\n{rules}"
        ours = rows_of(deltafix.run(program, {"data": table.select(names)})["out"])
        theirs = rows_of(database.sql(f"FROM ({query}) ORDER BY ALL NULLS FIRST").to_arrow_table())

        assert any(row[-1] is not None for row in theirs), "the case tries nothing"
        for our_row, their_row in zip(ours, theirs, strict=False):
            assert same(our_row, their_row), f"{our_row} against DuckDB's {their_row}"
        assert len(ours) == len(theirs)

    return check


def rows_of(result):
    return [list(row) for row in zip(*(column.to_pylist() for column in result), strict=True)]


def same(ours, theirs):
    """Equal in type and value, but for the rounding of floats."""
    if type(ours) is not type(theirs):
        return False
    if isinstance(ours, list):
        return len(ours) == len(theirs) and all(map(same, ours, theirs))
    if isinstance(ours, float):
        return math.isclose(ours, theirs, rel_tol=1e-11)
    if isinstance(ours, datetime):
        return ours == (theirs if theirs.tzinfo else theirs.replace(tzinfo=UTC))
    return ours == theirs


def each(cases):
    return pytest.mark.parametrize("case", cases, ids=[case[0] for case in cases])


@each(FUNCTIONS)
def test_a_function_gives_the_same_value(agree, case):
    term, sql, *guards = case
    # The operands are part of the row, so that a failure shows them.
    shown = ", ".join(["ID", *columns_in(term)])
    agree(
        f"out({shown}, {term}) :- {', '.join(['ROW', *guards])}.",
        f"SELECT {shown}, {sql} AS result FROM data WHERE {' AND '.join(['true', *guards])}",
    )


@each(TESTS)
def test_a_condition_keeps_the_same_rows(agree, case):
    condition, sql = case
    shown = ", ".join([*columns_in(condition), "ID"])
    agree(f"out({shown}) :- ROW, {condition}.", f"SELECT {shown} FROM data WHERE {sql}")


@each(AGGREGATES)
def test_an_aggregate_gives_the_same_value_for_each_key_with_a_contribution(agree, case):
    term, sql = case
    [operand] = columns_in(term)
    agree(
        f"out(KEY, {term}) :- ROW.",
        f"SELECT KEY, {sql} FROM data WHERE {operand} IS NOT NULL GROUP BY KEY",
    )


@each(AGGREGATES)
def test_an_aggregate_in_a_body_is_a_correlated_subquery(agree, case):
    term, sql = case
    if term.startswith("sum"):
        sql = f"coalesce({sql}, 0)"
    agree(
        f"out(KEY, V) :- KEY in range(0, 200), V = {term.removesuffix(']')} : ROW].",
        f"SELECT range, (SELECT {sql} FROM data WHERE KEY = range) FROM range(200)",
    )


def test_several_aggregates_in_a_head_each_skip_their_own_missing_terms(agree):
    agree(
        "out(KEY, count[ID], count[N], min[S], max[D], avg[X], median[I], stddev[X2]) :- ROW.",
        """SELECT KEY, count(ID), count(N), min(S), max(D), avg(X), median(I), stddev_samp(X2)
           FROM data GROUP BY KEY""",
    )


@pytest.mark.parametrize("of", SORTABLE)
@pytest.mark.parametrize(("name", "order"), [("least", "ASC"), ("greatest", "DESC")])
def test_least_and_greatest_are_the_first_three_ranks(agree, name, order, of):
    agree(
        f"out(KEY, {name}[3, {of}]) :- ROW.",
        f"""SELECT DISTINCT KEY, {of} FROM data WHERE {of} IS NOT NULL
            QUALIFY dense_rank() OVER (PARTITION BY KEY ORDER BY {of} {order}) <= 3""",
    )


def test_pareto_keeps_the_pairs_that_no_other_beats(agree):
    agree(
        "front(KEY, pareto[(I, X)]) :- ROW. out(KEY, A, B) :- front(KEY, (A, B)).",
        """WITH pair AS (SELECT DISTINCT KEY, I, X FROM data WHERE I + X IS NOT NULL)
           FROM pair AS a WHERE NOT EXISTS (
               FROM pair AS b WHERE a.KEY IS NOT DISTINCT FROM b.KEY
               AND b.I <= a.I AND b.X <= a.X AND (b.I < a.I OR b.X < a.X))""",
    )


def test_in_binds_what_unnest_gives(agree):
    agree("out(ID, W) :- ROW, W in WORDS.", "SELECT DISTINCT ID, unnest(WORDS) FROM data")
