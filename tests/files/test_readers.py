import io
import os
import threading
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_array_equal

import multilattice as ml

seeded = settings(max_examples=150)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("readers") / "table.dat"

    def write(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "0,0\n1,-2\n30,4\n",
        "0, 0\r\n1, -2\r\n30, 4",
        "0;0\r1;-2\r30;4\r",
        "0\t0\n1\t\t-2\n30 \t4\n",
        "   0.0000000e+00   0.0000000e+00\n   1.0000000e+00  -2.0000000e+00\n 3.0000000e+01 4\n",
        "0 0;\n1 -2;\n30 4;\n",
        "0,0;0,0\n1,0;-2,0\n30,0;4,0\n",
        "Frequencies of run 7\n\nk1,k2\n0,0\n,\n1,-2\n  \n30,4\n\n",
        "i j\n--- ---\n0 0\n+1 \N{MINUS SIGN}2\n30\xa04\n",
        "# made by a script\n% 1 2 3\n0 0 # origin\n1 -2\n30 4\n\x1a",
        'sep=;\n"k1";"k2";\n"0";"0";\n"1";"-2";\n"30";"4";\n',
        ",,\n,0,0\n,1,-2\n,30,4\n",
        ",k1,k2\n0,0,0\n1,1,-2\n2,30,4\n",
        "\tk1\tk2\n0\t0\t0\n1\t1\t-2\n2\t30\t4\n",
        '"","V1","V2"\n"1",0,0\n"2",1,-2\n"3",30,4\n',
        '"V1" "V2"\n"1" 0 0\n"2" 1 -2\n"3" 30 4\n',
        "Fréquences\n0 0\n1 -2\n30 4\n".encode("cp1252"),
        npy(np.asfortranarray([[0, 0], [1, -2], [30, 4]], dtype=">i2")),
        npy([[0.0, 0.0], [1.0, -2.0], [30.0, 4.0]]),
    ],
)
def test_spellings_of_an_index_set(file, text):
    assert ml.read_index_set(file(text)).frequencies.tolist() == [[0, 0], [1, -2], [30, 4]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.5\n-2\n", [1.5, -2]),
        ("1.5 -2 3\n", [1.5, -2, 3]),
        ("0\n0.5\n", [0, 0.5]),
        ("0\t\n0.5\t\n", [0, 0.5]),
        ("3 variables in all\n20 runs of the solver\n1.5\n-2\n", [1.5, -2]),
        (" 0.15D+01\n-2.0d0\n 0.1000-100\n", [1.5, -2, 1e-101]),
        ("Wert\n1,05\n-2\n", [1.05, -2]),
        ("1,5E-03\n2,5E+00\n", [1.5e-3, 2.5]),
        ("1,5;2\n3;4,25\n", [[1.5, 2], [3, 4.25]]),
        ("1,5\t2\n3\t4,25\n", [[1.5, 2], [3, 4.25]]),
        ('"1,5",2\n3,"4,25"\n', [[1.5, 2], [3, 4.25]]),
        ('"1,5"\n2\n', [1.5, 2]),
        ("1,-5\n2,5\n", [[1, -5], [2, 5]]),
        ("1.234\n2.500\n", [1.234, 2.5]),
        ("1+2i\n-3.5i\n4\n", [1 + 2j, -3.5j, 4]),
        ("1+2i,3-4i\n5,6e-1i\n", [[1 + 2j, 3 - 4j], [5, 0.6j]]),
        ("  1.0 + 2.0i   3.0 - 4.0i\n 5.0 + 0.0i  0.0 - 1.0i\n", [[1 + 2j, 3 - 4j], [5, -1j]]),
        ("1.0 + 2.0im\n3.0 - 4.0im\n", [1 + 2j, 3 - 4j]),
        (" (1.0e+00+2.0e+00j)\n (3.0e+00+-4.0e+00j)\n", [1 + 2j, 3 - 4j]),
        (" ( 1.0D0, 2.0D0)\n (3.0,-4.0)\n", [1 + 2j, 3 - 4j]),
        ("1,5+2,5i\n3-4i\n", [1.5 + 2.5j, 3 - 4j]),
        ("length,unit\n1,m\n2.5,m\n", [1, 2.5]),
        ("rate,share\n1/s,1\n1.5,2\n3,4\n", [[1.5, 2], [3, 4]]),
        (",u\n,0\n0,1.5\n1,-2\n", [1.5, -2]),
        (",value\n0,1.5\n1,-2\n", [1.5, -2]),
        (npy(np.float32([[1.5], [-2]])), [1.5, -2]),
        (npy([1j, 2]), [1j, 2]),
    ],
)
def test_spellings_of_values(file, text, expected):
    values = ml.read_values(file(text))
    assert values.tolist() == expected
    assert values.dtype == (np.complex128 if np.iscomplexobj(expected) else np.float64)


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ("x\n1,5\n2,25\n", "line 2: .*decimals or two columns", {"decimal": ","}, [1.5, 2.25]),
        ("1,5\n2,25\n", "line 1: .*decimals or two columns", {"decimal": "."}, [[1, 5], [2, 25]]),
        ("7;1\n1,234;2\n", "line 2: .*thousands", {"decimal": ","}, [[7, 1], [1.234, 2]]),
        ("7;1\n1.234;2\n", "line 2: .*thousands", {"decimal": "."}, [[7, 1], [1.234, 2]]),
        ("1,234.5\n2,345.5\n", "line 1: .*thousands", {"decimal": "."}, [[1, 234.5], [2, 345.5]]),
        ("0,1\n0.5,2\n3,4\n", "line 1: .*names", {"skip_rows": 1}, [[0.5, 2], [3, 4]]),
        ("0,1\n0.5,2\n", "line 1: .*names", {"skip_rows": 0}, [[0, 1], [0.5, 2]]),
        ("2 samples\n1.5\n2.5\n", "line 1: .*title or a row", {"skip_rows": 1}, [1.5, 2.5]),
        ("u2 u1\n1 2\n3 4\n", "line 1: .*order", {"skip_rows": 1}, [[1, 2], [3, 4]]),
        ("u,v\n1.5,\n2,\n", "line 2: column 2 has a title", {"skip_rows": 1}, [1.5, 2]),
        (",u\n3,1.5\n7,2\n", "line 1: .*rows' numbers", {"skip_rows": 1}, [[3, 1.5], [7, 2]]),
    ],
)
def test_an_ambiguous_table_needs_an_option(file, text, message, options, expected):
    with pytest.raises(ValueError, match=f"table.dat: {message}.*{next(iter(options))}"):
        ml.read_values(file(text))
    assert ml.read_values(file(text), **options).tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no numbers"),
        ("value\n", "line 1: 'value' is not a number"),
        ("NaN\n1\n", "line 1: 'NaN' is not a finite"),
        ("1\n\n1e999\n", "line 3: '1e999' is not a finite"),
        ("NA\n1\n", "line 1: 'NA' is not a number"),
        ("1\n#N/A\n2\n", "line 2: '#N/A'"),
        ("1\n#DIV/0!\n2\n", "line 2: '#DIV/0!'"),
        ("********\n1\n", r"line 1: '\*+'"),
        ('u\n""\n1\n', "line 2: .*no number"),
        ('id\n""\n1\n', "line 2: .*no number"),
        ('u\n1\n""\n', "line 3: .*no number"),
        ("1.2.3\n1\n", "line 1: '1.2.3'"),
        ("1.5,oops\n1.5,2\n", "line 1: .*faulty cell"),
        ("1\n2\ntotal\n", "line 3: 'total'"),
        ("1\nj\n", "line 2: 'j'"),
        ("50%\n", "line 1: '50%'"),
        ("1.5,2\n3\n", "line 2: column 2 has no number"),
        ("1.5,2,3\n3,,4\n", "line 2: column 2 has no number"),
        ("1.5\n2.5 3\n", "line 2: column 2 has a number"),
        ("1,5;2\n2.5;3\n", "line 2: '2.5' does not have the decimal mark"),
        ("1\u202f234,5\n2\u202f345,5\n", "line 1: .*thousands|line 1: .*two columns"),
        ("1 +2i\n3 -4i\n", "line 1: a space before an imaginary part"),
        (b"\x00\x01\x02\x03\x04\x05", "binary"),
        (b"PK\x03\x04 and so on", "ZIP archive"),
        (npy([1.0, np.nan]), r"values\[1\] is nan"),
        (npy([1.0, 2.0])[:-1], "16 bytes, but 15"),
        (npy([1.0, 2.0]).replace(b"(2,), }" + b" " * 14, b"(200000000000000,), }"), "but 16 are"),
        (npy(np.array([{}])), "pickled"),
        pytest.param(b"\x93NUMPY\1\0\x28\x23" + b"-" * 8999 + b"1", "header is damaged", id="deep"),
        (npy(["1.5"]), "must hold numbers"),
        (npy(np.empty((0, 2))), "at least one row"),
    ],
)
def test_a_faulty_table_is_explained(file, text, message):
    with pytest.raises(ValueError, match=message):
        ml.read_values(file(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 0\n1 2.5\n", "line 2: '2.5' is not an integer"),
        ("0 0\n1 2i\n", "line 2: .* is not an integer"),
        ("0 0\n1 2147483648\n", "line 2: .*largest coordinate"),
        ("0 0\n1 1\n0 0\n", "duplicate|twice|more than once"),
        ("7 " * 5000, "4096|4,096"),
    ],
)
def test_a_faulty_index_set_is_explained(file, text, message):
    with pytest.raises(ValueError, match=message):
        ml.read_index_set(file(text))


def test_a_long_table_keeps_its_digits_and_its_line_numbers(file):
    values = np.random.default_rng(0).standard_normal(120_000)
    text = "title\n" + "".join(f"{value!r}\n" for value in values.tolist())
    assert_array_equal(ml.read_values(file(text)), values)
    assert_array_equal(ml.read_values(file(text.replace(".", ",") + "1+1i")), [*values, 1 + 1j])
    with pytest.raises(ValueError, match="line 120002: 'x'"):
        ml.read_values(file(text + "x"))


def test_a_file_too_large_for_memory_is_refused_unread(tmp_path):
    with (tmp_path / "sparse.txt").open("wb") as stream:
        stream.truncate(2**40)
    with pytest.raises(MemoryError, match=r"sparse\.txt"):
        ml.read_values(tmp_path / "sparse.txt")


def test_a_pipe_can_be_read(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    writer = threading.Thread(target=(tmp_path / "pipe").write_text, args=["1\n2\n"])
    writer.start()
    assert ml.read_values(tmp_path / "pipe").tolist() == [1, 2]
    writer.join()


@st.composite
def spellings(draw, table, formats):
    delimiter = draw(st.sampled_from([",", ", ", ";", "\t", " ", "   "]))
    decimal = "." if "," in delimiter else draw(st.sampled_from(".,"))
    write = draw(st.sampled_from(formats))
    quote = draw(st.sampled_from(["{}", "{}", '"{}"']))
    lines = [
        delimiter.join(quote.format(write(cell).replace(".", decimal)) for cell in row)
        for row in table.tolist()
    ]
    if draw(st.booleans()):
        lines.insert(draw(st.integers(0, len(lines))), draw(st.sampled_from(["", " ", "# note"])))
    if draw(st.booleans()):
        lines.insert(0, delimiter.join(f"c{n}" for n in range(table.shape[1])))
        lines[:0] = draw(st.sampled_from([[], ["Größe, run 3", ""]]))
    end = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    text = end.join(lines) + draw(st.sampled_from(["", end, 2 * end]))
    return text.encode(
        draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))
    )


def assert_right_or_ambiguous(read, expected):
    try:
        result = np.asarray(read())
    except ValueError as error:
        assert " may " in str(error) and "line " in str(error)
    else:
        assert_array_equal(result, expected, strict=True)


SHAPES = array_shapes(min_dims=2, max_dims=2, max_side=5)
REAL_FORMATS = [repr, "{:.16e}".format, lambda x: f"{x:.16E}".replace("E", "D")]
COMPLEX_FORMATS = [lambda z: f"{z.real!r}{z.imag:+.17g}i", "({:.16e})".format]


@seeded
@given(st.data(), SHAPES, st.booleans())
def test_any_spelling_of_values_is_read_exactly_or_called_ambiguous(file, data, shape, is_complex):
    finite = {"allow_nan": False, "allow_infinity": False}
    table = data.draw(arrays(complex if is_complex else float, shape, elements=finite))
    path = file(data.draw(spellings(table, COMPLEX_FORMATS if is_complex else REAL_FORMATS)))
    assert_right_or_ambiguous(lambda: ml.read_values(path), table.ravel() if 1 in shape else table)


@seeded
@given(st.data(), SHAPES)
def test_any_spelling_of_an_index_set_is_read_exactly_or_called_ambiguous(file, data, shape):
    table = np.unique(data.draw(arrays(int, shape, elements=st.integers(-9999, 9999))), axis=0)
    path = file(data.draw(spellings(table, [str, "{:.7e}".format, "{:.2f}".format])))
    assert_right_or_ambiguous(lambda: ml.read_index_set(path), table)


@settings(max_examples=500)
@given(
    st.binary(max_size=40)
    | st.text('0123456789.,;+-eDij()"#% \t\n\rx', max_size=30)
    | st.builds(
        lambda at, byte: npy([1, 2])[:at] + byte + npy([1, 2])[at + 1 :],
        st.integers(0, 80),
        st.binary(max_size=2),
    )
)
@pytest.mark.filterwarnings(
    "ignore:Reading `.npy`", "ignore::DeprecationWarning", "ignore::SyntaxWarning"
)
def test_any_bytes_give_finite_numbers_or_an_error_that_names_the_file(file, content):
    for read in (ml.read_values, ml.read_index_set):
        try:
            result = np.asarray(read(file(content)))
        except ValueError as error:
            assert "table.dat: " in str(error)
        else:
            assert result.size > 0
            assert np.isfinite(result).all()


@pytest.mark.parametrize(
    "text",
    [
        "u,v,note\n1.5,2,first\n-3,4.25,\n5,6,\n",
        "case;u;v\nA;1,5;2\n#2;-3;4,25\nC, again;5;6\n",
        "1.5 2 did not converge in 20 steps\n-3 4.25\n5 6 ok\n",
        "1.5 ok 2\n-3 not so good 4.25\n5 ok 6\n",
        'u\tremark\tv\n1.5\t"a\nb"\t2\n-3\t\t4.25\n5\t# 7\t6\n',
        "Run 7\nwhen,u,v\n2024-05-01 10:30,1.5,2\n2024-05-02 11:00,-3,4.25\n02.05.2024,5,6\n",
        "u,v,notes\n1.5,2,\n-3,4.25,\n5,6,\n",
        "u,v,why\n1.5,2,see 3.5\n-3,4.25,12\n5,6,n/a\n",
        "\t% yield\t% loss\n7\t1.5\t2\n2\t-3\t4.25\n4\t5\t6\n",
        "%yield,loss\n1.5,2\n-3,4.25\n5,6\n",
        "Results 2024\n%yield,loss\n1.5,2\n-3,4.25\n5,6\n",
        "Results of the day\n1.5,2,\n-3,4.25,\n5,6,\n",
        '"1.5","2"\t# first\n"-3","4.25"\n"5","6"\n',
        "2024\nu,v\n1.5,2\n-3,4.25\n5,6\n",
        "u,solver,v,why\n1.5,2.10.1,2,none\n-3,2.10.1,4.25,n/a\n5,2.11.0,6,\n",
        "id,u,v\nA,1.5,2\nB,-3,4.25\nC,5,6\n",
    ],
)
@pytest.mark.filterwarnings("ignore:column 3 has .did not converge")
def test_text_beside_the_numbers_is_left_out(file, text):
    assert ml.read_values(file(text)).tolist() == [[1.5, 2], [-3, 4.25], [5, 6]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u,v\n1.5,failed\n2.5,failed\n3.5,0.25\n", "line 2: .*(faulty cell|'failed')"),
        ("u,v,note\n1.5,2,a\n2.5,oops,b\n3.5,4,\n", "line 3: 'oops'"),
        ("u,v\n1.5,2.5 kg\n2.5,3.5 kg\n", "line 2: '2.5 kg'"),
        ("u;v\n1,5;12 %\n2,5;13%\n3;4,5%\n", "line 3: '13%'"),
        ("u,v\n,0\n1,2\n3,4\n", "line 2: "),
        ("case,10,20\nA,1.5,2\nB,2.5,3\n", "line 1: .*title or a row"),
    ],
)
def test_a_faulty_column_of_numbers_is_not_taken_for_notes(file, text, message):
    with pytest.raises(ValueError, match=message):
        ml.read_values(file(text))


@pytest.mark.parametrize(("spec", "lost"), [(".16e", 1), (".16e", 9), (".8f", 1), (".17g", 8)])
def test_a_file_that_is_cut_inside_its_last_number_gets_a_warning(file, spec, lost):
    text = "\n".join(format(value, spec) for value in np.sin(np.arange(1, 61)) / 7)
    with warnings.catch_warnings(action="error"):
        assert len(ml.read_values(file(text))) == 60
    with pytest.warns(UserWarning, match="line 60.*cut inside its last number"):
        ml.read_values(file(text[:-lost]))
