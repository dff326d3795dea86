import json
import math
import os
import random
import signal
import subprocess
import time
from pathlib import Path

import pytest
import study_kills
from shell import environment
from study_commands import call_fixture  # noqa: F401

import multilattice as ml
from multilattice._axes.variables import as_variables
from multilattice._cli.program import Program, RunFailed
from multilattice._cli.template import Template

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the programs are shell scripts")
LEARN = "learn --variables variables.txt --seed 0 --model sparse -o p.npz"
VARIABLES = as_variables({"a": (0, 1), "it's a $(name)": (0, 1), "n": 100})


@pytest.fixture
def learn(call):
    Path("variables.txt").write_text("a 0 1\nb 1 3\n", encoding="utf-8")
    return lambda command, options="", status=0: call(
        [*f"{LEARN} {options}".split(), "--command", command], status
    )


def awk(program):
    return f"awk -v a={{a}} -v b={{b}} 'BEGIN {{ OFMT = \"%.17g\"; {program} }}'"


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, check=False)
    return state.stdout.strip()[:1] not in (b"", b"Z")


def test_several_named_outputs(learn):
    command = awk('print "step 1"; print a * b, a + b; print ""')
    facts = json.loads(learn(command, "--processes 3 --outputs area sum --json").out)
    assert facts["converged"]
    assert facts["mean"] == pytest.approx([1, 2.5])
    assert ml.load("p.npz").output_names == ("area", "sum")


def test_a_name_or_a_value_stays_one_argument():
    template = Template("echo --x={a} {it's a $(name)} 'n is {n}' {{a}} ${HOME} *", VARIABLES)
    assert template.arguments([0.1 + 0.2, -1e-20, 100.0]) == [
        *("echo", "--x=0.30000000000000004", "-1e-20", "n is 100", "{a}", "${HOME}", "*")
    ]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("echo {a} {c}", "{c}, but the variables are a, b"),
        ("echo 1", "no place for the variables"),
        ("echo '{a} {b}", "no closing quotation"),
        ("./missing {a} {b}", "no program './missing'"),
        ("./variables.txt {a} {b}", "not executable"),
    ],
)
def test_a_faulty_command_is_refused_before_any_run(learn, command, message):
    assert message in learn(command, "--checkpoint runs", 1).err
    assert not Path("runs").exists()


def last_line_as_values(line, decimal=None, outputs=None):
    template = Template(f"sh -c 'echo \"{line}\"' {{x}}", as_variables({"x": (0, 1)}))
    return Program(template, timeout=None, decimal=decimal, outputs=outputs)([0.5])


def test_spellings_of_values():
    assert last_line_as_values(" 1.5D+01\r") == 15
    assert last_line_as_values("[1.5, -2]") == last_line_as_values("1.5,-2") == [1.5, -2]
    assert last_line_as_values("1,5;2", decimal=",") == [1.5, 2]
    assert last_line_as_values("(1.0,2.0)") == 1 + 2j


@pytest.mark.parametrize(
    ("line", "message"),
    [("", "nothing"), ("nan", "finite"), ("step 7", "'step 7'"), ("1,5", "--decimal"), ("1", "2")],
)
def test_lines_without_the_values(line, message):
    with pytest.raises(RunFailed, match=message):
        last_line_as_values(line, outputs=2)


@pytest.mark.parametrize("options", ["", "--on-failure skip"])
def test_a_failed_run_shows_its_last_lines(learn, options):
    error = learn("sh -c 'seq 100; echo mesh folded >&2; exit 3' {a} {b}", options, 1).err
    assert all(part in error for part in ("| 100\n", "| mesh folded\n", "exit status 3"))
    assert "| 50\n" not in error
    assert not Path("p.npz").exists()


def test_skipped_runs_give_one_clean_warning(learn):
    error = learn(awk("if (a > 0.9) exit 1; print a * b"), "--on-failure skip", 0).err
    assert [line.split(": ")[1] == "warning" for line in error.splitlines()] == [False, False, True]
    assert "exit status 1" in error
    assert ml.load("p.npz").mean == pytest.approx(1)


def test_a_gap_in_one_output_costs_the_other_nothing(learn):
    command = awk('print (a > 0.7 ? "NaN" : a), exp(a) * b')
    assert "must hold finite numbers" in learn(command, "", 1).err
    error = learn(command, "--on-failure skip --rtol 1e-9 --checkpoint runs").err
    assert all(part in error for part in ("| NaN ", "have failed in output 0 where 'a'"))
    assert ml.load("p.npz")([0.99, 2])[1] == pytest.approx(2 * math.exp(0.99), rel=1e-8)


def test_a_timeout_ends_the_run_and_its_children(learn):
    command = "sh -c 'sleep 60 & echo $! >> pids; wait' {a} {b}"
    assert "timed out after 0.3 s" in learn(command, "--timeout 0.3", 1).err
    assert not any(map(is_running, Path("pids").read_text(encoding="utf-8").split()))


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_leaves_no_child_and_loses_no_run(learn, name):
    script = (
        "if [ -e hang ] && [ $(wc -l < calls) -ge 6 ]; "
        "then sleep 60 & echo $$ $! >> pids; wait; else echo {a} {b} >> calls; echo {a}; fi"
    )
    options = "--processes 2 --checkpoint runs --recheck 0 --on-failure skip"
    for file in ("hang", "calls", "pids"):
        Path(file).touch()
    process = subprocess.Popen(
        ["multilattice", *f"{LEARN} {options}".split(), "--command", f"sh -c '{script}'"],
        env=environment(),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while len(pids := Path("pids").read_text(encoding="utf-8").split()) < 4:
        assert process.poll() is None
        time.sleep(0.02)
    process.send_signal(signal.Signals[name])
    assert process.wait(30) == 128 + signal.Signals[name]
    assert not any(map(is_running, pids))

    Path("hang").unlink()
    assert "warning" not in learn(f"sh -c '{script}'", options).err
    calls = Path("calls").read_text(encoding="utf-8").splitlines()
    assert len(calls) == len(set(calls)) == ml.load("p.npz").num_samples


def test_a_changed_program_does_not_resume(learn):
    learn(awk("print a * b"), "--checkpoint runs")
    assert "--recheck 0" in learn(awk("print a + b"), "--checkpoint runs --force", 1).err


def test_a_kill_repeats_at_most_the_runs_that_were_just_ending(tmp_path):
    repeated, _ = study_kills.kill_learns(tmp_path, 1, random.Random(0))
    assert max(repeated) <= study_kills.PROCESSES
