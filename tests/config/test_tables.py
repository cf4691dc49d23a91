import contextlib
import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtwec.config.tables import read_table
from rtwec.errors import InputError


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def write_and_read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return write_and_read


@given(
    rows=st.lists(st.tuples(*[st.floats(-1e6, 1e6)] * 2), min_size=2, max_size=8),
    style=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " .", " ,"]),
    title=st.sampled_from(["", "Tank test, day 3\n\n", "# probe 2\n"]),
    quote=st.sampled_from(["", '"']),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    ending=st.sampled_from(["\n", "\r\n", "\n\n"]),
    padded=st.booleans(),
    zipped=st.booleans(),
)
def test_a_table_reads_the_same_however_it_is_saved(
    read, rows, style, title, quote, encoding, ending, padded, zipped
):
    cells = [["Time (s)", "eta [cm]"]]
    cells += [[f"{value:.4f}".replace(".", style[1]) for value in row] for row in rows]
    lines = [style[0].join(quote + c + quote for c in row) + style[0] * padded for row in cells]
    raw = (title + ending.join(lines)).encode(encoding)
    table = read(gzip.compress(raw) if zipped else raw)
    assert (table.names, table.units) == (["Time", "eta"], ["s", "cm"])
    assert np.column_stack([table.floats(0), table.floats(1)]) == pytest.approx(
        np.array(rows), abs=1e-4
    )


@given(st.binary(max_size=60) | st.text('019.,;\t \n"#-e(]a:', max_size=60))
def test_any_content_is_read_or_refused_clearly(read, content):
    with contextlib.suppress(InputError):
        table = read(content)
        assert all(np.isfinite(table.floats(i)).all() for i in range(table.width))


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("sep=;\na;b\n1;1,234\n2;0,5\n", [1.234, 0.5]),
        ('a,b\n1,"1,234.5"\n2,3\n', [1234.5, 3]),
        ("a;b\n1;1.234\n2;0,5\n", [1234, 0.5]),
        ("eta\n0,25\n-0,5\n", [0.25, -0.5]),
        ("a,b\ns,m\n1,2\na,b\n3,4\n", [2, 4]),
    ],
)
def test_the_whole_file_settles_what_a_cell_means(read, content, values):
    table = read(content)
    assert list(table.floats(table.width - 1)) == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a;b\n1;1,234\n2;5,678\n", 'line 2: "1,234" is ambiguous'),
        ("a,b\n\n1,2\n2,x\n", 'line 4: "x" is not a number'),
        ("a,b\n1,2\n2,\n3,4\n", "line 3: a value is missing"),
        ("a;b\n1;0.5\n2;0,5\n", "line 3.*decimal mark"),
        ("a,b\nx,1\n1,oops\n2,3\n3,4\n", 'line 3: "oops"'),
        ("a,b\nNaN,NaN\n2,3\n3,4\n", "line 2: a value is missing"),
        ("only words\n", "no rows of numbers"),
        (gzip.compress(b"1,2\n" * 99)[:-9], "truncated"),
        (gzip.compress(b"1,2\n" * (1 << 19)), "limit of 1 MiB"),
    ],
    ids=range(9),
)
def test_what_is_doubtful_is_refused_with_its_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, limit_bytes=1 << 20).floats(1)


def test_a_matrix_keeps_the_labels_of_both_axes(read):
    table = read("Hours a year\nHs/Te;4;5;6\n0,5;1;;3\n1,5;4;5\n")
    assert table.rows == [["Hs/Te", "4", "5", "6"], ["0,5", "1", "", "3"], ["1,5", "4", "5", ""]]
    assert table.lines == [2, 3, 4]
