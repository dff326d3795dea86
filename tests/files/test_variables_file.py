import csv
import io
import math
from statistics import NormalDist

import pytest
from hypothesis import given
from hypothesis import strategies as st

import multilattice as ml

U = 0.3
Z = NormalDist().inv_cdf(U)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("variables") / "variables.txt"

    def call(text, encoding="utf-8", **options):
        path.write_bytes(text.encode(encoding))
        return ml.read_variables(path, **options)

    return call


def truncated_normal_quantile(low, high, mean, sd):
    normal = NormalDist(mean, sd)
    return normal.inv_cdf(normal.cdf(low) + U * (normal.cdf(high) - normal.cdf(low)))


@pytest.mark.parametrize(
    ("row", "quantile"),
    [
        ("2 200 NA logunif", 2 * 100**U),
        ("5 2 NA norm", 5 + 2 * Z),
        ("1 0.2 NA lognorm", math.exp(1 + 0.2 * Z)),
        ("3 0.5 NA triang", math.sqrt(U * 3 * 1.5)),
        ("3 0.5 1 triang", math.sqrt(U * 3 * 1.5)),
        ("1 3 0.75 NA triang", 1 + math.sqrt(U * 2 * 1.5)),
        ("1 3 0.75 Triangular", 1 + math.sqrt(U * 2 * 1.5)),
        ("1.5 2 NA weibull", 2 * (-math.log(1 - U)) ** (1 / 1.5)),
        ("1.5 2 5 g weibull", 5 + 2 * (-math.log(1 - U)) ** (1 / 1.5)),
        ("-1 4 1 2 NA truncnorm", truncated_normal_quantile(-1, 4, 1, 2)),
        ("0 inf 1 2 truncnorm", truncated_normal_quantile(0, math.inf, 1, 2)),
        ("10 3 NA gumbel", 10 - 3 * math.log(-math.log(U))),
        ("1 5 2 1 NA beta", 1 + 4 * math.sqrt(U)),
    ],
)
def test_the_numbers_mean_what_they_do_in_salib(read, row, quantile):
    assert read(f"x {row}\n")["x"].ppf(U) == pytest.approx(quantile, rel=1e-12)


def test_periodic_and_fixed_variables(read):
    text = "angle 0 360 NA periodic\ng 9.81 9.81\nc 3e8 fixed\nd 2 NA fixed\ne 4 4 fixed\nx 0 1\n"
    assert dict(read(text)) == {
        "angle": ml.Periodic(0, 360),
        "g": 9.81,
        "c": 3e8,
        "d": 2,
        "e": 4,
        "x": (0, 1),
    }


def test_groups(read):
    variables = read("# name low high group\na 0 1 G\nb 0 1 NA\nc 0 1 G\nd 0 1\ne 0 1 d\nf 0 1 7\n")
    assert variables.groups == {"G": ("a", "c"), "d": ("d", "e"), "7": ("f",)}
    assert read("a 0 1 1\nb 1.5 2 2 weibull\n").groups == {"1": ("a",), "2": ("b",)}


@pytest.mark.parametrize(
    "text",
    [
        "a 0.5 1.5\nb -2 1e3",
        "  a\t0.5   1.5  # a note\n\n#c 0 1\nb -2 1.0D+03\n",
        "a, 0.5, 1.5\r\nb, -2, 1000 # a note\r\n",
        "a 0,5 1,5\nb -2 1000\n",
        "sep=;\nStudy 7;;\n;;\nName;Min;Max\na;0,5;1,5\nb;\N{MINUS SIGN}2;1000\n;;\n",
        ',,,\n,a,"0,5","1,5"\n,b,-2,1000\n',
        ",upper_bound,unit,name,lower_bound,nominal\n0,1.5,%,a,0.5,1\n1,1000,m,b,-2,3\n",
        'name,low,high,note\n,m,m,\na,0.5,1.5,"two\nlines, 2, 3"\nb,-2,1000,a 5" pipe\n',
        "Größe;Min [SI];Max [SI];Verteilung\na;0.5;1.5;unif\nb;-2;1000;\n",
    ],
)
def test_layouts(read, text):
    assert list(read(text).items()) == [("a", (0.5, 1.5)), ("b", (-2, 1000))]


def test_a_header_in_another_language_is_skipped_with_a_warning(read):
    with pytest.warns(UserWarning, match="line 1.*title"):
        assert dict(read("Größe;Unten;Oben\na;0;1\n")) == {"a": (0, 1)}


def test_columns_for_mean_and_sd(read):
    variables = read("dist,name,min,max,mean,sd\nnorm,a,,,5,2\ntruncnorm,b,-1,4,1,2\n,c,0,1,,\n")
    assert variables["a"].ppf(U) == pytest.approx(5 + 2 * Z)
    assert variables["b"].ppf(U) == pytest.approx(truncated_normal_quantile(-1, 4, 1, 2))
    assert variables["c"] == (0, 1)


def test_a_doubtful_mark_is_settled_by_the_option(read):
    assert read("a;0;1,250\n", decimal=",")["a"] == (0, 1.25)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing\n", "holds no variables"),
        ("a 0 1\nb 2 1\n", "line 2: variable 'b'.*high must be above low"),
        ("a 0 l\nb 0 1\n", "line 1: variable 'a': 'l' is not a number"),
        ("a -pi pi\nb 0 1\n", "line 1: variable 'a': '-pi' is not a number"),
        ("a,0,\nb,0,1\n", "line 1: variable 'a'.*the row has 1"),
        ("a;0;1\nb,0,1\nc,0,1\n", "line 1"),
        ("a 0 1\nb 0 inf\n", "line 2: variable 'b'.*must be finite"),
        ("a 0 1\nb nan 1\n", "line 2: variable 'b': 'nan' is not a number"),
        ("a 0 1\n\na 0 2\n", "line 3: variable 'a': line 1 has this name too"),
        ("a,0,1\n,0,1\n", "line 2: the variable has no name"),
        ("a 0 1\nwall width 0 1\n", "line 2: variable 'wall': 'width' is not a number"),
        ("a 0 1 norm\n", "line 1: variable 'a': the fourth column is the group.*'NA norm'"),
        ("a 0 1 NA cauchy\n", "'cauchy' is no distribution; choose from unif"),
        ("a 1 0 NA norm\n", "sd must be positive"),
        ("a 0 1 NA logunif\n", "low must be positive"),
        ("a 1 3 NA triang\n", "peak is a share of the width"),
        ("a 0 1 NA truncnorm\n", r"takes the numbers \(low, high, mean, sd\)"),
        ("a 1000 100 NA lognorm\n", "natural logarithm"),
        ("a 1.5 1 5 weibull\n", "5 may be a number of weibull or, as in SALib, a group"),
        ("a;0;1,250\n", "line 1.*decimals or thousands"),
        ("a;0,5;1.5\n", "does not have the decimal mark ','"),
        ("name,mean,sd\na,1,2\n", "line 2: variable 'a'.*needs a distribution"),
        ("name,low,high\na,0,5,1,5\n", "more numbers than the header has titles"),
        ("name,low,high,top,dist\na,0.2,0.8,0.5,triang\n", r"triang takes.*\(low, high, mode\)"),
    ],
)
def test_faults_name_the_file_the_line_and_the_variable(read, text, message):
    with pytest.raises(ValueError, match=rf"variables\.txt: .*{message}"):
        read(text)


@given(
    names=st.lists(
        st.sampled_from(["x", "Länge", "wall width", "a,b", "a;b", "=c", "2", "k#", "min", "norm"]),
        min_size=1,
        unique=True,
    ),
    delimiter=st.sampled_from(",;\t "),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    order=st.none() | st.permutations(range(4)),
)
def test_any_spreadsheet_gives_the_same_variables(read, names, delimiter, decimal, encoding, order):
    expected = {name: (place - 1.25, place + 0.5) for place, name in enumerate(names)}
    rows = [
        [name, *(str(end).replace(".", decimal) for end in ends), "G"]
        for name, ends in expected.items()
    ]
    if order is not None:
        rows = [[row[k] for k in order] for row in [["name", "low", "high", "group"], *rows]]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    variables = read(text.getvalue(), encoding)
    assert list(variables.items()) == list(expected.items())
    assert variables.groups == {"G": tuple(names)}
