"""Feed a parser mutated files, and keep those on which it does anything but answer or refuse.

    python tests/fuzz/fuzz.py tables --seconds 600

It does not run in CI. Mutations are guided by coverage: an input that takes a new step from one
line of the package to another joins the corpus. A finding is a crash, a hang, a warning that is
not ours, or an error that the package did not raise itself. Needs a POSIX system.
"""

import argparse
import faulthandler
import random
import re
import resource
import signal
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

from targets import TARGETS

import multilattice as ml

PACKAGE = str(Path(ml.__file__).parent)
HANG_SECONDS = 10
MAX_BYTES = 2**17
TOKENS = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"#%'(),-.;=[]_{}0179eDij\xff"),
    *b"nan inf -inf NA #N/A 1e308 -1e308 1e999 1e-320 -0 1e18 4096 2147483648 run null".split(),
    *(text.encode() for text in ("9" * 30, '""', "1,5", "1+2i", "ß", "\u2028", "\xa0", "²", "٣")),
    *(number.to_bytes(8, "little") for number in (0, 1, 2**31, 2**62, 2**64 - 1)),
]


class Hang(BaseException):
    pass


def mutate(rng, data, corpus):
    for _ in range(rng.choice([1, 1, 1, 2, 3, 6])):
        start = rng.randrange(len(data) + 1)
        stop = start + rng.choice([0, 1, 1, 2, 8, 60])
        kind = rng.randrange(9)
        if kind < 2 and (words := list(re.finditer(rb"[\w.+-]+", data[:4096]))):
            start, stop = rng.choice(words).span()
            new = rng.choice([*TOKENS, *(word[0] for word in words[:30])])
        elif kind < 4:
            new = rng.choice(TOKENS)
        elif kind == 4:
            new = rng.randbytes(stop - start)
        elif kind == 5:
            (count,) = rng.choices([0, 2, 3, 40, 20_000], [20, 10, 5, 5, 1])
            new = (data[start:stop] or rng.choice(TOKENS)) * count
        elif kind == 6:
            other = rng.choice(corpus)
            new = other[rng.randrange(len(other) + 1) :][: rng.choice([10, 100])]
        elif kind == 7:
            new, stop = b"", rng.choice([len(data), data.find(b"\n", start) + 1 or stop])
        else:
            data, new = data.replace(data[start : start + 1] or b",", rng.choice(TOKENS), 500), b""
            stop = start
        data = (data[:start] + new + data[stop:])[:MAX_BYTES]
    return data


def is_ours(error):
    """Follow an error to where it began, unless the package put it into its own words."""
    place = traceback.extract_tb(error.__traceback__)[-1]
    context = error.__cause__ or error.__context__
    if not isinstance(error, ValueError | MemoryError) and not is_reworded(error, place):
        return False
    if isinstance(error, MemoryError):
        return "need" in str(error) and "Unable to allocate" not in str(error)
    if (
        context
        and not isinstance(context, KeyError)
        and str(context)
        and str(context) in str(error)
    ):
        return is_ours(context) or "damaged" in str(error)
    return is_reworded(error, place) or (
        place.filename.startswith(PACKAGE) and "_core." in place.line
    )


def is_reworded(error, place):
    is_raised = place.filename.startswith(PACKAGE) and place.line.startswith("raise")
    return is_raised and isinstance(error, ValueError | TypeError)


def attempt(target, data, folder, steps):
    """Return a finding's description, or None."""

    def trace(frame, _event, _argument):
        if not frame.f_code.co_filename.startswith(PACKAGE):
            return None
        last = 0

        def step(frame, _event, _argument):
            nonlocal last
            steps.add((frame.f_code, last, last := frame.f_lineno))
            return step

        return step

    signal.setitimer(signal.ITIMER_PROF, HANG_SECONDS)
    sys.settrace(trace if steps is not None else None)
    try:
        target.parse(data, folder)
    except (Exception, Hang) as error:
        sys.settrace(None)
        if not is_ours(error):
            while error.__context__ and str(error.__context__) in str(error):
                error = error.__context__
            frames = traceback.extract_tb(error.__traceback__)
            place = [frame for frame in frames if frame.filename.startswith(PACKAGE)][-1:] or frames
            return f"{Path(place[-1].filename).stem}-{place[-1].lineno}", repr(error)[:200]
    finally:
        sys.settrace(None)
        signal.setitimer(signal.ITIMER_PROF, 0)
    return None


def hang(*_):
    raise Hang


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--seconds", type=float, default=600, help="of processor time")
    parser.add_argument("--gigabytes", type=float, default=3, help="of address space")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--findings", type=Path, default=Path("build/findings"))
    parser.add_argument("--replay", type=Path, help="parse this finding, and show the error")
    options = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_AS, (int(options.gigabytes * 2**30),) * 2)
    signal.signal(signal.SIGPROF, hang)
    faulthandler.enable()
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", UserWarning)
    options.findings.mkdir(parents=True, exist_ok=True)
    target, rng = TARGETS[options.target](), random.Random(options.seed)
    steps, found, inputs = set(), set(), 0
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        corpus = target.seeds(folder)
        if options.replay:
            return target.parse(options.replay.read_bytes(), folder)
        seeds, end = corpus.copy(), time.process_time() + options.seconds
        while time.process_time() < end:
            data, known = mutate(rng, rng.choice(rng.choice([seeds, corpus])), corpus), len(steps)
            # What a crash of the interpreter leaves behind
            (options.findings / f"{options.target}-last").write_bytes(data)
            inputs += 1
            is_traced = len(data) < 8192 and inputs % 5 == 0  # Tracing is slow.
            finding = attempt(target, data, folder, steps if is_traced else None)
            if finding and finding[0] not in found:
                found.add(finding[0])
                (path := options.findings / f"{options.target}-{finding[0]}").write_bytes(data)
                print(f"{path}: {finding[1]}", flush=True)
            if len(steps) > known:
                corpus.append(data)
    print(
        f"{options.target}: {inputs:,} inputs in {time.process_time():.0f} CPU-seconds, "
        f"{len(steps):,} steps covered, {len(found)} findings"
    )
    return bool(found)


if __name__ == "__main__":
    sys.exit(main())
