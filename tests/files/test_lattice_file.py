import pytest
from hypothesis import given
from hypothesis import strategies as st

import multilattice as ml

CLEAN = "# lattice\n# made by hand\n3 # dimensions\n1024 # 2^10\n# generator:\n1\n433\n229\n"
LATTICE = ml.Lattice([1, 433, 229], 1024)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("lattices") / "lattice.txt"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\n", " \t\n\n  ").encode("utf-8-sig"),
        CLEAN.replace("hand", "Kämmerer").rstrip().encode("cp1252"),
        CLEAN.replace("\n", ";;\n").encode(),
        CLEAN.replace("# lattice", "\n#Lattice rule").encode(),
        CLEAN.replace("433", "4.3300000e+02").replace("229", "1253").encode(),
    ],
)
def test_spellings(path, content):
    path.write_bytes(content)
    assert ml.read_lattice(path) == LATTICE
    assert ml.read_lattice(path, dim=2) == ml.Lattice([1, 433], 1024)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (CLEAN, "", "line 1: expected '# lattice'"),
        ("# lattice", "# dnet", "line 1: expected '# lattice'"),
        (CLEAN, "# lattice\n3\n", "ends before the number of points"),
        ("229\n", "", "ends after 2 of the generator's 3"),
        ("229\n", "229\n5\n", "line 9: .*more than the stated 3"),
        ("433", "2 433", "line 7: expected one integer"),
        ("433", "43.3", "line 7: .*not an integer"),
        ("433", "1.000", "line 7: .*thousands"),
        ("433", "1e" + "9" * 30, "line 7: .*too large"),
        ("1024", "1.05E+06", "line 4: .*rounded"),
        ("1024", "0", "line 4: the number of points must be"),
        ("1024", str(2**62 + 1), "line 4: the number of points must be"),
        ("3 #", "1000000000000 #", "pass a dim of at most 4096"),
    ],
)
def test_a_faulty_file_is_explained(path, old, new, message):
    path.write_text(CLEAN.replace(old, new))
    with pytest.raises(ValueError, match=f"lattice.txt: .*{message}"):
        ml.read_lattice(path)


def test_dim_takes_the_first_of_very_many_components(path):
    path.write_text("# lattice\n9000\n16384\n" + "".join(f"{2 * n + 1}\n" for n in range(9000)))
    assert ml.read_lattice(path, 3) == ml.Lattice([1, 3, 5], 16384)
    path.write_text(CLEAN)
    with pytest.raises(ValueError, match="only 3 dimensions"):
        ml.read_lattice(path, 4)


@pytest.mark.parametrize("lattice", [ml.Lattice([[1], [2]], [5, 7]), ml.Lattice([1], 5, [0.5])])
def test_what_the_format_cannot_hold_is_not_written(tmp_path, lattice):
    with pytest.raises(ValueError, match=r"use save\(\)"):
        ml.write_lattice(tmp_path / "lattice.txt", lattice)
    assert not any(tmp_path.iterdir())


@given(st.integers(1, 2**62), st.lists(st.integers(0, 2**62), min_size=1, max_size=6))
def test_a_written_file_has_the_format_and_comes_back(path, size, components):
    generator = [z % size for z in components]
    ml.write_lattice(path, ml.Lattice(generator, size))
    lines = path.read_text().splitlines()
    values = [int(value) for line in lines if (value := line.split("#")[0])]
    assert (lines[0], values) == ("# lattice", [len(generator), size, *generator])
    assert ml.read_lattice(path) == ml.Lattice(generator, size)


@given(st.integers(0, len(CLEAN)), st.binary(max_size=3))
def test_a_damaged_file_gives_a_lattice_or_names_itself(path, position, noise):
    path.write_bytes(CLEAN[:position].encode() + noise + CLEAN[position + 1 :].encode())
    try:
        outcome = ml.read_lattice(path).dim == 3
    except ValueError as error:
        outcome = "lattice.txt: " in str(error)
    assert outcome


@pytest.mark.parametrize(
    "text",
    [
        "    1        1\n    2   182667\n    3   469891\n",
        "# lattice-39101-1024-1048576\r\n1\t1\r\n2\t182667\r\n\r\n3\t469891",
        "j;z\n1;1\n2;182667\n3;469891\n",
        "# lattice\n3\n1048576\n1\n182667\n469891\n",
    ],
)
def test_a_generating_vector_takes_a_size(tmp_path, text):
    (path := tmp_path / "vector").write_bytes(text.encode())
    assert ml.read_lattice(path, size=1024) == ml.Lattice([1, 395, 899], 1024)
    assert ml.read_lattice(path, 2, size=2**20) == ml.Lattice([1, 182667], 2**20)


@pytest.mark.parametrize(
    ("text", "size", "message"),
    [
        ("1 1\n2 5\n", None, "with size=N"),
        ("1 1\n3 5\n", 8, "line 2: expected component 2, but found 3"),
        ("1 1\n2\n", 8, "line 2: expected a number and a component"),
        ("1 1\n2 5.5\n", 8, "line 2: '5.5' is not an integer"),
        ("# lattice\n1\n101\n1\n", 8, "does not divide"),
    ],
)
def test_a_faulty_generating_vector_is_explained(tmp_path, text, size, message):
    (path := tmp_path / "vector").write_text(text)
    with pytest.raises(ValueError, match=message):
        ml.read_lattice(path, size=size)
