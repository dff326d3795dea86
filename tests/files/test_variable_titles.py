"""Titles decide what the numbers of a variables file mean."""

import csv
import io
import math
import random
import warnings

import pytest
from scipy import stats

import multilattice as ml

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def call(text):
        """A bar ends a line."""
        (tmp_path / "variables.txt").write_text(text.replace("|", "\n") + "\n", "utf-8")
        return ml.read_variables(tmp_path / "variables.txt")

    return call


def moments(entry):
    if isinstance(entry, tuple):
        entry = stats.uniform(entry[0], entry[1] - entry[0])
    return entry.mean(), entry.std()


@pytest.mark.parametrize("cov", [1e-3, 0.1, 0.9])
@pytest.mark.parametrize(
    ("kind", "family"),
    [
        ("unif", None),
        ("logunif", "loguniform"),
        ("norm", "norm"),
        ("lognorm", "lognorm"),
        ("triang", "triang"),
        ("weibull", "weibull_min"),
        ("gumbel", "gumbel_r"),
        ("beta", "beta"),
    ],
)
def test_every_family_gets_its_mean_and_spread(read, kind, family, cov):
    mean, sd = 0.4, 0.4 * cov
    for title, spread in {"sd": sd, "variance": sd**2, "cov": cov, "CV [%]": 100 * cov}.items():
        entry = read(f"name,mean,{title},dist|x,{mean},{spread},{kind}")["x"]
        assert moments(entry) == pytest.approx((mean, sd), rel=1e-6)
        assert (entry.dist.name if family else None) == family


@pytest.mark.parametrize(
    "text",
    [
        "name;Mean value [MPa];CoV [%];Distribution|x;200;7,5;Log-Normal",
        "name,mean,cov,dist|,MPa,%,|x,200,7.5,normal",
        "name,mean,sd,dist|x,200,7.5%,normal",
        "var,mean,var,dist|x,200,225,normal",
        "name mean coefficient of variation distribution|x 200 0.075 gumbel",
        "name mean cov in % dist|x 200 7.5 weibull",
        "# name nominal standard deviation|x 200 15 NA unif",
        "# name, mean, variance, group, dist|x 200 225 G norm",
        "% name mu sigma dist|x 200 15 gumbel",
        "name mean value sd dist|x 200 15 norm",
        "# mean variance|x 200 225 NA norm",
        "name,mean,sd/mean,dist|x,200,0.075,norm",
        "name sd mean dist|x 15 200 norm",
        "# Random variable  Mean  CoV  Group  Distribution|x 200 0.075 NA norm",
        "name,min,max,mean,sd,dist|x,100,250,200,15,beta",
        "name,location,mean,sd,dist|x,150,200,15,weibull",
        "name,min,mean,sd,dist|x,0,200,15,lognorm",
        "# name min max|a 0 1|# name mean cov|x 200 0.075 NA norm|# name min max|b 1 2",
        "name,min,max|a,0,1||name,mean,sd,dist|x,200,15,norm",
        "# norm: name mean sd|# unif: name low high|a 0 1|x 200 15 NA norm",
        "# name low high mean sd group dist|a 0 1|x 200 15 NA norm",
        "# name low/mean high/sd group dist|x 200 15 NA norm",
        "name,a,b,group,dist|x,200,15,NA,norm",
        "Study 7|;w;x|dist;norm;gumbel|mean;1,5;200|sd;1;15",
    ],
)
def test_ways_to_give_a_mean_of_200_and_an_sd_of_15(read, text):
    assert moments(read(text)["x"]) == pytest.approx((200, 15))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("name,mu,sigma,dist|x,1,0.5,lognorm", stats.lognorm(0.5, scale=math.e)),
        ("name,mean (ln),sd (ln),dist|x,40,0.5,lognorm", stats.lognorm(0.5, scale=math.exp(40))),
        ("name,scale,shape,dist|x,30,3,weibull", stats.weibull_min(3, scale=30)),
        ("# name min mode max|x 0 0.5 2 triang", stats.triang(0.25, 0, 2)),
        ("name,min,max,share,dist|x,0,2,0.5,triang", stats.triang(0.5, 0, 2)),
        ("name,min,max,peak,dist|x,1,3,0.25,triang", stats.triang(0.25, 1, 2)),
        ("name,min,max,peak,dist|x,1,3,1.5,triang", stats.triang(0.25, 1, 2)),
        ("name,low,high,param3,dist|x,0,2,0.5,triang", stats.triang(0.5, 0, 2)),
        ("name,mean,cov,min,dist|x,2,0.5,0,truncnorm", stats.truncnorm(-2, math.inf, 2, 1)),
        ("# name low high|x 1 3 0.25 NA triang", stats.triang(0.25, 1, 2)),
        ("# name low high group dist|x 1 5 2 3 NA beta", stats.beta(2, 3, 1, 4)),
    ],
)
def test_a_family_by_its_own_numbers(read, text, expected):
    assert read(text)["x"].ppf([0.1, 0.7]) == pytest.approx(expected.ppf([0.1, 0.7]))


@pytest.mark.parametrize(
    "text",
    [
        "# name lower nominal upper|a 1 2 4|b 2 5 6",
        "# name lower bound upper bound unit|a 1 4 m|b 2 6 kg",
        "# name min value max group dist|a 1 2 4|b 2 5 6",
        "# name min value max value|a 1 4|b 2 6",
        "name min max % the name of each|a 1 4 % wall|b 2 6",
        "#,name,min,max|1,a,1,4|2,b,2,6",
        "name,value,min,max,location|a,tbd,1,4,wing|b,3,2,6,tail",
        "name,a,b|min,1,2|max,4,6",
        ",a,b|upper bound,4,6|lower bound,1,2|unit,m,m",
        "a,b,name,note|1,2,min,checked|4,6,max,",
        "a b|min 1 2|max 4 6",
        "0,1,2|a,1,4|b,2,6",
        "Column1,Column2,Column3|a,1,4|b,2,6",
        "name default value min max|a 2 3 1 4|b 3 4 2 6",
        "name default value min max|a 2 1 4|b 3 2 6",
        "# Beam parameter min max|a 1 4|b 2 6",
        ",0,1,2|0,a,1,4|1,b,2,6",
        ",0,1|a,1,4|b,2,6",
        "0;1;2|name;min;max|a;1;4|b;2;6",
        "# each parameter has a mean and sd|# shape parameters|a 1 4|b 2 6",
        "# Parameter ranges from Smith|# mean values of the paper|a 1 4|b 2 6",
    ],
)
def test_ways_to_give_two_intervals(read, text):
    variables = read(text)
    assert (dict(variables), variables.groups) == ({"a": (1, 4), "b": (2, 6)}, {})


def test_names_that_look_like_titles_stay_names(read):
    assert dict(read("name,low,high|min,0,1|max,2,3")) == {"min": (0, 1), "max": (2, 3)}
    assert dict(read("mean 0 1|sigma 2 3")) == {"mean": (0, 1), "sigma": (2, 3)}
    assert dict(read("0,1,2|1,3,4")) == {"0": (1, 2), "1": (3, 4)}


def test_each_ignored_column_is_named(read):
    with pytest.warns(UserWarning, match="is ignored") as caught:
        read("name,min,max,cost,step|x,0,1,5,2")
    assert ["'cost'" in str(caught[0].message), "'step'" in str(caught[1].message)] == [True, True]


def test_a_nominal_value_alone_is_fixed(read):
    assert dict(read("# name nominal min max|a 2 1 4|g 9.81|h 7 - -")) == {
        "a": (1, 4),
        "g": 9.81,
        "h": 7,
    }


@pytest.mark.parametrize(
    "text",
    [
        "name low high|g 9.81 fixed",
        "name low high dist|g 9.81 fixed",
        "name low high group dist|g 9.81 NA fixed",
        "# name low high unit|g 9.81 fixed",
        "# name min max mean sd dist|g 9.81 9.81 NA fixed",
        "name dist mean sd|g constant 9.81 0",
    ],
)
def test_a_fixed_variable_needs_one_number(read, text):
    assert dict(read(f"{text}|name min max|x 0 1")) == {"g": 9.81, "x": (0, 1)}


@pytest.mark.parametrize("word", ["constant", "Fixed"])
def test_a_group_may_be_called_constant(read, word):
    variables = read(f"drag 1 3 {word}|mass 2 4 {word}|g 9.81 9.81 {word}")
    assert dict(variables) == {"drag": (1, 3), "mass": (2, 4), "g": 9.81}
    assert variables.groups == {word: ("drag", "mass")}


@pytest.mark.parametrize(
    ("text", "message", "expected"),
    [
        ("name;min;max|x;1;2|% clay;5;35", "line 3.*clay.*skipped", ["x"]),
        ('x 1 2|"% clay" 5 35', "line 2.*clay.*skipped", ["x"]),
        ("% Soil|x,1,2|% clay,5,35|%sand,5,35", "line 3.*clay.*skipped", ["x", "%sand"]),
        ("x 1 2|% clay 5 35", "line 2.*clay.*skipped", ["x"]),
        ("# norm: name mean variance|x 200 225 NA norm", "line 1.*is no header", ["x"]),
        ("# Weibull: mean, sd|x 30 3 NA weibull", "line 1.*is no header", ["x"]),
        ("# here are the mean and cov|x 200 0.1 NA norm", "line 1.*is no header", ["x"]),
        ("name,min,max,sd,dist|x,0,1,0.1,unif", "'sd' is ignored", ["x"]),
        ("name,min,max,scale|x,1,9,log|y,0,1,linear", "'scale' is ignored.*'dist'", ["x", "y"]),
        ("name;min;max;loi|x;1;9;normale", "'loi' is ignored.*'dist'", ["x"]),
        ("name,nominal,min [%],max [%]|x,200,-10,10", "'nominal' is outside the bounds", ["x"]),
        ("name,mean,sd,dist|,GPa,MPa,|x,200,5000,norm", "units.*GPa.*MPa.*differ", ["x"]),
        ("x 0 1 shape|y 0 1 Shape", "'shape' and 'Shape' are read as two groups", ["x", "y"]),
        ("x 1.5 2.5 4.5", "a number is read as the name of its group", ["x"]),
        ("x 210 10 NA lognorm", "'x'.*natural logarithm.*median is 1.6e", ["x"]),
        ("name,mu,sigma,dist|x,12,1.5,lognorm", "natural logarithm", ["x"]),
        ("name,mean,cov,dist|x,200,10,norm", "10 times its mean.*percent", ["x"]),
        ("name,min,max,cost|x,0,1,5|y,0,1,6", "'cost' is ignored", ["x", "y"]),
        ("name,mean,sd,cov,dist|x,200,20,0.3,norm", "'cov' is ignored", ["x"]),
        ("x,0,1|y,0,2|Total,0,3", "line 3: 'Total' is read as a variable", ["x", "y", "Total"]),
        ("name,0,1|x,1,2", "line 1.*taken for a title", ["x"]),
        ("# name centre radius|x 1 2", "centre radius.*low, high, mean", ["x"]),
        ("min 1 2|max 4 6", "in columns need a row of names", ["min", "max"]),
    ],
)
def test_doubts_are_voiced_once(read, text, message, expected):
    with pytest.warns(UserWarning, match=message) as caught:
        assert list(read(text)) == expected
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("name,low,high,dist|x,1000,100,norm", stats.norm(1000, 100)),
        ("name,mean,sd,dist|x,0,0.5,lognorm", stats.lognorm(0.5)),
        ("name,low,high,peak,dist|x,0,2,0.5,triang", stats.triang(0.5, 0, 2)),
    ],
)
def test_where_a_title_does_not_decide_salib_does_with_a_warning(read, text, expected):
    with pytest.warns(UserWarning, match="read as"):
        assert read(text)["x"].ppf(0.2) == pytest.approx(expected.ppf(0.2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,lower,upper,dist|x,80,120,norm", r"'lower', 'upper', but norm takes.*\(mean, sd\)"),
        ("# name min max group dist|x 2 30 NA weibull", r"weibull takes.*\(shape, scale\)"),
        ("name,mean,spread,group,dist|x,1,2,NA,norm", "'spread', but norm takes"),
        ("# name mean spread group dist|x 1 2 NA norm", "'spread', but norm takes"),
        ("# name mean sd left right group dist|x 1 2 3 4 NA truncnorm", "truncnorm takes"),
        ("name,nominal,tolerance|x,1,2", "'tolerance', but unif takes"),
        ("name,mean,sigma,dist|x,1,2,lognorm", r"\(mean, sd\) or \(mu, sigma\)"),
        ("name,mean,sd,dist|x,1,2,periodic", r"periodic takes the titles \(low, high\)"),
        ("name,shape,scale,offset,dist|x,1,2,3,weibull", "3 under 'offset'"),
        ("name,mean,sd,min,max,dist|x,2,1,0,4,norm", "0 under 'min'.*truncnorm"),
        ("name,mean,sd (3 sigma),dist|x,10,3,norm", "but norm takes"),
        ("name,nominal,cov|x,1,0.2", "needs a distribution"),
        ("name,mean,cov,dist|x,0,0.1,norm", "gives no sd at mean 0"),
        ("name,mean,variance,dist|x,0,-1,norm", "-1 under 'variance' gives no sd"),
        ("name,mean,sd,dist|x,5,1,beta", "no beta from low = 0 to high = 1"),
        ("name,mean,sd,dist|x,-5,1,weibull", "above its location"),
        ("name,mean,sd,dist|x,1,1e-9,weibull", "sd is 1e-09 times the mean"),
        ("name,mean,sd,dist|x,1,1e200,lognorm", "too large or too small"),
        ("name,min,mode,max,dist|x,1,0.5,3,triang", "mode must be between"),
        ("name,min,max,group,dist|x,1,2,5,NA,weibull", "more numbers than the header"),
        ("name,min,max,unit|a,0,1,m|x,min,max,s", "'min' is not a number"),
        ("name,w,x|min,1,2|max,4,", "under 'min', but unif takes"),
    ],
)
def test_refusals_name_the_cause(read, text, message):
    with pytest.raises(ValueError, match=rf"line \d: variable 'x': .*{message}"):
        read(text)


SPELLINGS = {
    "name": ["name", "Parameter", "variable name"],
    "dist": ["dist", "Distribution"],
    "low": ["low", "Min", "lower bound", "lower_limit [mm]"],
    "high": ["high", "MAX", "upper bound", "upper_limit [mm]"],
    "mean": ["mean", "Mean value", "average (SI)"],
    "sd": ["sd", "Std. Dev.", "standard deviation"],
    "variance": ["variance"],
    "cov": ["cov", "C.V.", "coefficient of variation"],
    "percent": ["CoV [%]", "cv_percent"],
    "mode": ["mode", "most likely"],
    "shape": ["shape"],
    "scale": ["Scale"],
    "nominal": ["nominal", "default"],
    "unit": ["unit", "Bemerkung"],
}


def random_variable(rng, spread):
    """Return the cells by column, and the mean and sd that they stand for."""
    mean = rng.choice([0.5, 3, 210, 2e11]) * rng.uniform(1, 2)
    sd = mean * rng.uniform(0.01, 0.3)
    low, high, shape = mean - sd, mean + 2 * sd, rng.uniform(1, 9)
    spreads = {"sd": sd, "variance": sd**2, "cov": sd / mean, "percent": 100 * sd / mean}
    ends = {"low": low, "high": high, "nominal": mean}
    match rng.randrange(5):
        case 0:
            return {"dist": "uniform", **ends}, moments((low, high))
        case 1:
            expected = moments(stats.triang(1 / 3, low, high - low))
            return {"dist": "triang", "mode": mean, **ends}, expected
        case 2:
            expected = moments(stats.weibull_min(shape, scale=mean))
            return {"dist": "Weibull", "shape": shape, "scale": mean}, expected
    kind = rng.choice(["unif", "logunif", "normal", "lognormal", "triang", "weibull", "gumbel"])
    return {"dist": kind, "mean": mean, spread: spreads[spread]}, (mean, sd)


def random_file(rng, rows, spoiled):
    columns = [key for key in SPELLINGS if any(key in row for row in rows)]
    rest = rng.sample(columns[1:], len(columns) - 1)
    layout = rng.choice(["plain", "plain", "comment", "transposed", "pandas"])
    rest.insert(rng.randrange(len(columns)) if layout == "plain" else 0, "name")
    delimiter = rng.choice(",;\t ")
    decimal = "." if delimiter == "," else rng.choice(".,")
    gap = rng.choice(["NA", "-"] + [""] * (delimiter != " "))

    def spelled(cell):
        return cell if isinstance(cell, str) else repr(cell).replace(".", decimal)

    table = [["wobble" if key == spoiled else rng.choice(SPELLINGS[key]) for key in rest]]
    table += [[spelled(row.get(key, gap)) for key in rest] for row in rows]
    if layout == "transposed":
        table = list(zip(*table, strict=True))
    if layout == "pandas":
        table.insert(0, range(len(rest)))
    text = io.StringIO()
    if layout == "comment":
        text.write(f"# A study\n# {rng.choice([delimiter, ', ']).join(table.pop(0))}\n")
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(table)
    return text.getvalue()


@pytest.mark.parametrize("seed", range(5))
def test_random_files_are_read_exactly_or_refused_with_the_cause(read, seed):
    rng = random.Random(seed)
    for _ in range(30):
        spread = rng.choice(["sd", "variance", "cov", "percent"])
        names = rng.sample(["E", "load", "wall width", "Länge", "x1"], rng.randint(1, 3))
        drawn = [random_variable(rng, spread) for _ in names]
        extra = rng.choice([{}, {"unit": "mm"}])
        rows = [{"name": n, **cells, **extra} for n, (cells, _) in zip(names, drawn, strict=True)]
        needed = sorted(rows[0].keys() - {"name", "dist", "nominal", "unit"})
        spoiled = rng.choice(needed) if rng.random() < 0.25 else None
        text = random_file(rng, rows, spoiled)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            if spoiled:
                with pytest.raises(ValueError, match=r"'wobble'.*takes the titles"):
                    read(text)
                continue
            variables = read(text)
        assert list(variables) == names, text
        for name, (_, expected) in zip(names, drawn, strict=True):
            assert moments(variables[name]) == pytest.approx(expected, rel=1e-8), text
