"""What the commands for studies say of the variables, and of runs that have failed."""

import json
import math
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from study_commands import call_fixture, write_rows  # noqa: F401

import multilattice as ml


def asked(call):
    Path("v.txt").write_text("load 0 3\ngap 0 1\n")
    call("ask s.npz --variables v.txt --samples 100 --seed 0 --model sparse -o p.csv")
    return np.loadtxt("p.csv", delimiter=",", skiprows=1).T


def write_results(run, **outputs):
    write_rows("r.csv", [["run", *outputs], *np.column_stack([run, *outputs.values()]).tolist()])


def test_ask_shows_each_variable_beside_the_points(call):
    rows = ["a 1 3 NA unif", "b 0 2 NA norm", "c 1 0.5 soil lognorm", "d 0 360 NA periodic"]
    Path("v.txt").write_text("\n".join([*rows, "g 9.81 9.81 NA unif\n"]))
    printed = call("ask s.npz --variables v.txt --samples 30")
    assert printed.out.startswith("run") and "mean" not in printed.out
    a, b, c, d, g = (line.split(": ", 2)[2] for line in printed.err.splitlines()[:5])
    assert a == "a is uniform, mean 2, range 1 to 3"
    assert "mean 0, standard deviation 2, range -inf to inf, sampled from about -" in b
    assert f"mean {math.exp(1.125):.6g}, " in c and "range 0 to inf" in c and c.endswith("soil")
    assert (d, g) == ("d is periodic, mean 180, range 0 to 360", "g is fixed at 9.81")


def test_the_option_that_a_warning_names_mends_the_study(call):
    run, load, gap = asked(call)
    sag = np.select([run % 10 == 3, run % 17 == 0], [-9999, 1e30], load + gap)
    write_results(run, sag=sag, mass=load)
    (option,) = re.findall("pass (--failure-codes .*)", call("tell s.npz r.csv").err)
    for options in (option, ""):
        printed = call(f"tell s.npz r.csv --json {options}")
        facts = json.loads(printed.out)
        assert "warning" not in printed.err
        assert facts["mean"] == pytest.approx([2, 1.5])
        assert facts["failed"] == run[abs(sag) > 9].tolist()
    call("tell s.npz r.csv --no-fit --failure-codes -1d3")
    assert ml.load("s.npz").failure_codes == (-9999, -1000, 1e30)
    assert "look like codes" in call("tell s.npz r.csv --failure-codes").err
    assert "must be finite" in call("tell s.npz r.csv --failure-codes nan", 2).err


def test_tell_names_a_region(call):
    run, load, gap = asked(call)
    write_results(run, sag=np.where(load > 2, np.nan, gap))
    assert re.search(r"'load' is between (1\.9|2)\S* and 3\. .*guess", call("tell s.npz r.csv").err)


@pytest.mark.skipif(sys.platform == "win32", reason="it runs awk")
def test_learn_takes_codes_and_names_their_region(call):
    Path("v.txt").write_text("load 0 3\ngap 0 1\n")
    program = "awk 'BEGIN { print (ARGV[1] > 2 ? -9999 : ARGV[2]) }' {load} {gap}"
    command = (
        f"learn --command {shlex.quote(program)} --variables v.txt --seed 0 --rtol 0 "
        "--max-samples 40 --model sparse --json --force -o p.npz"
    )
    assert "pass --failure-codes -9999" in call(command).err
    assert "pass --on-failure skip" in call(f"{command} --failure-codes -9999", 1).err
    printed = call(f"{command} --failure-codes -9999 --on-failure skip")
    assert json.loads(printed.out)["mean"] == pytest.approx(0.5, abs=1e-3)
    assert printed.err.startswith("multilattice: v.txt: load is uniform, mean 1.5, range 0 to 3\n")
    assert "'load' is between" in printed.err
