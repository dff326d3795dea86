"""Categories and counts in variables files."""

import pytest
from scipy import stats

import multilattice as ml

ALLOY = ml.Categorical(["steel", "cast iron"])
WEIGHTED = ml.Categorical(["steel", "cast iron"], [0.75, 0.25])
BOLTS = stats.randint(4, 13)


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "v").write_text(text)
        return ml.read_variables(tmp_path / "v")

    return read


@pytest.mark.parametrize(
    ("text", "entry"),
    [
        ('v steel "cast iron" NA categorical\nx 0 1', ALLOY),
        ('v steel "cast iron" categorical\nx 0 1', ALLOY),
        ('v categorical steel "cast iron"\nx 0 1', ALLOY),
        ('v "steel|cast iron" 0.75|0.25 NA categorical\nx 0 1', WEIGHTED),
        ("v,steel|cast iron,,,categorical\nx,0,1,,", ALLOY),
        ('# name low high group dist\nv steel "cast iron" NA categorical\nx 0 1', ALLOY),
        ("name,low,high,dist,labels\nv,,,categorical,steel;cast iron\nx,0,1,,", ALLOY),
        ('name,levels,min,max\nv,"steel, cast iron",,\nx,,0,1', ALLOY),
        ("name,min,max,type,values\nv,,,Category,steel,cast iron\nx,0,1,uniform,", ALLOY),
        ("name,p1,p2,dist\nv,steel,cast iron,categorical\nx,0,1,unif", ALLOY),
        ("name;min;max;labels;weights\nv;;;steel|cast iron;0,75|25%\nx;0;1;;", WEIGHTED),
        ("name,v,x\nmin,,0\nmax,,1\ndist,categorical,unif\nlabels,steel|cast iron,", ALLOY),
        ("v 4|6|8|10.5 NA categorical\nx 0 1", ml.Categorical([4, 6, 8, 10.5])),
        ("v 4 6 8 NA categorical\nx 0 1", ml.Categorical([4, 6, 8])),
        ("v 304 316L 1D2 categorical\nx 0 1", ml.Categorical(["304", "316L", "1D2"])),
        ("v low medium high categorical\nx 0 1", ml.Categorical(["low", "medium", "high"])),
        ("v 4 12 NA integer\nx 0 1", BOLTS),
        ("name,min,max,dist\nv,4,12,discrete uniform\nx,0,1,", BOLTS),
        ("dist,max,min,name\ninteger,12,4,v\nunif,1,0,x", BOLTS),
        ("v 3.5 NA poisson\nx 0 1", stats.poisson(3.5)),
        ("name,low,high,mean,dist\nv,,,3.5,Poisson\nx,0,1,,", stats.poisson(3.5)),
        ("v 10 0.3 NA binom\nx 0 1", stats.binom(10, 0.3)),
        ("name,p,n,low,high,dist\nv,0.3,10,,,binomial\nx,,,0,1,", stats.binom(10, 0.3)),
        ("name,param1,param2,dist\nv,0.2,,bernoulli\nx,0,1,", stats.bernoulli(0.2)),
        ("v 20 7 12 NA hypergeom\nx 0 1", stats.hypergeom(20, 7, 12)),
    ],
)
def test_layouts(read, text, entry):
    assert read(text) == {"v": entry, "x": (0, 1)}


def test_files_without_a_continuous_variable(read):
    assert read("v 4|6|8|9|12 NA categorical") == {"v": ml.Categorical([4, 6, 8, 9, 12])}
    assert read("name,labels,probabilities\nv,steel|cast iron,0.75|0.25") == {"v": WEIGHTED}
    assert read("name,dist,n,p\nv,binom,10,0.3") == {"v": stats.binom(10, 0.3)}


def test_groups(read):
    variables = read("v a|b part categorical\nn 4 12 part integer\nx 0 1")
    assert variables.groups == {"part": ("v", "n")}


@pytest.mark.parametrize("text", ["v 4 12 integer", "name,low,high,type\nv,4,12,integer"])
def test_a_row_that_gives_an_interval_still_does(read, text):
    with pytest.warns(UserWarning, match="'integer' is not read as its distribution"):
        assert read(text)["v"] == (4, 12)


def test_randint_is_that_of_scipy(read):
    with pytest.warns(UserWarning, match="leaves out its upper end"):
        assert read("v 4 13 NA randint") == {"v": BOLTS}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("v a|b|a NA categorical", "'a' is repeated"),
        ("v a|b 0.5|0.2 NA categorical", "add up to 1"),
        ('v a|"b c" NA categorical', "quotes around all of it"),
        ("v 4 12 NA discrete", "a range or two values"),
        ("v 4 12.5 NA integer", "high must be a whole number"),
        ("v 10 1.5 NA binom", "no such distribution"),
        ("v 1 2 NA poisson", r"takes the numbers \(mu\)"),
        ("name,low,mean,dist\nv,1,3,poisson", "no number under 'low'"),
        ("name,low,high,dist,labels\nv,,,norm,a|b", "norm takes the titles"),
        ("name,low,high,levels\nv,5,1,3", "high must be above low"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(ValueError, match=f"line .: variable 'v': .*{cause}"):
        read(text)
