"""For each parser, some sound files to start from, and how to call it on any bytes."""

import contextlib
import io
import json
import shutil
import struct
import zipfile
import zlib

import numpy as np
from scipy import stats

import multilattice as ml
from multilattice._axes.variables import as_variables
from multilattice._files.archive import save
from multilattice._files.readers import naming_errors, read_table
from multilattice._files.tables.layout import Hints
from multilattice._files.tables.points import table_points
from multilattice._files.tables.results import study_results
from multilattice._files.tables.samples import design_samples
from multilattice._fixed.design import Design
from multilattice._sampling.sample_log import SampleLog

CROSS = ml.l1_ball(2, 1)
LATTICE = ml.Lattice([1, 3], 11)
PLANE = as_variables({"x": (0, 1), "y": ml.Periodic()})
SEPARATOR = b"\n--\n"


def wave(x):
    return np.cos(2 * np.pi * x[:, 0]) + np.sin(2 * np.pi * x[:, 1])


def written(folder, data):
    (folder / "input").write_bytes(data)
    return folder / "input"


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


class Tables:
    """The length of the input chooses the reader and its options."""

    def seeds(self, _folder):
        table = np.column_stack([np.arange(11), LATTICE.nodes(), wave(LATTICE.nodes())])

        def text(row, header=""):
            return header + "".join(row.format(*cells) + "\n" for cells in table)

        texts = [
            text("{0:.0f},{1:g},{2:g},{3:g}", "run,x,y,value\n"),
            text("{3:g};{2:g};{1:g};a note, {0:.0f}", "Title\n\nu;y;x;note\n").replace(".", ","),
            text("{1:.16e} {2:.16e} {3:.3e} # so", "% x y u\n").replace("e-", "D-"),
            text('"{0:.0f}"\t{3:g}\t"two\nlines"', '\t"\'=u"\tnote\n'),
            text("{0:.0f} {3:g} not so fine"),
            text("({3:g},{1:g})"),
            text("{3:g} + {1:g}i"),
            text("{0:.0f},{1:g},{2:g},", ",0,1,2\n") + "3,,#N/A,1\n",
            text("{0:.0f},{3:g},ok,0", "case,Y,status,exit code\n1,m/s,-,-\n") + "3,0,failed,9\n",
            text("{0:.0f};{1:g};{2:g};{3:g};{3:g};1", ";x;y;u;u;valid\n;0;0;0;1;0\nrun;;;;;\n"),
            "k1,k2\n0,0\n1,-2\n",
            "0 0;\n1 -2;\n",
        ]
        return [*map(str.encode, texts), texts[0].encode("utf-16"), npy(table), npy([1j, 2])]

    def parse(self, data, folder):
        path, choice = written(folder, data), zlib.crc32(data)
        options = [{}, {}, {}, {"decimal": ","}, {"decimal": "."}, {"skip_rows": 1}][
            choice // 5 % 6
        ]
        if choice % 5 < 2:
            result = np.asarray((ml.read_values, ml.read_index_set)[choice % 5](path, **options))
        else:
            with naming_errors(path):
                result = self.by_columns(path, choice % 5, options)
        assert result.size and np.isfinite(result).all()

    def by_columns(self, path, choice, options):
        if choice == 2:
            design = Design(CROSS, "single", LATTICE, None)
            return design_samples(read_table(path, Hints(**options)), design).values
        if choice == 3:
            return table_points(read_table(path, Hints(names="xy", **options)), PLANE)[0]
        table = read_table(path, Hints(holes=True, names=["run", "x", "y"], **options))
        return study_results(table, "xy", LATTICE.nodes()).runs


class Variables:
    def seeds(self, _folder):
        return [
            b"# name low high group\na 0 1 G\nb 0 360 NA periodic\ng 9.81 9.81\nc 3e8 fixed\n",
            b"a 2 200 NA logunif\nb 5 2 NA norm\nc 1 0.2 NA lognorm\nd 1 3 0.75 NA triang\n",
            b"e 1.5 2 5 g weibull\nf 0 inf 1 2 truncnorm\nh 10 3 NA gumbel\ni 1 5 2 1 NA beta\n",
            b"sep=;\nStudy 7;;\n;;\nName;Min;Max\na;0,5;1,5\nb;-2;1000\n;;\n",
            b'name,low,high,note\n,m,m,\na,0.5,1.5,"two\nlines, 2"\nb,-2,1.0D+03,a 5" pipe\n',
            b"dist,name,min,max,mean,sd\nnorm,a,,,5,2\ntruncnorm,b,-1,4,1,2\n,c,0,1,,\n",
            "Größe\t0\t1\n".encode("utf-16"),
            b"name,mean,cov [%],dist\na,30,9,weibull\nb,2,5,lognorm\nc,.3,8,beta\nd,4,7,logunif\n",
            b"# name lower bound nominal max\na 1 2 4\n# norm: name mu variance\nb 5 4 NA norm\n",
            b"name;min;peak;max;sd;cost;dist\na;1;2;4;;7;triang\nb;0;;1;0,29;;unif\n",
            b"name,w,h\ndist,gumbel,unif\nmean,1,2\nsd,4,6%\n",
            b",0,1,2\n0,a,1,2\n1,b,5,35\n",
            b"a,1,3,constant\n% clay,5,35\n",
        ]

    def parse(self, data, folder):
        variables = ml.read_variables(written(folder, data))
        turns = np.full((1, len(variables.free)), 0.3)
        assert np.isfinite(variables.points(turns)).all()


class Lattices:
    def seeds(self, _folder):
        stated = "# lattice\n3 # dimensions\n1024 # points\n1\n433\n2.29e2\n"
        numbered = "j z\n   1    1\n   2  182667\n   3  469891\n"
        return [stated.encode(), stated.encode("utf-16"), numbered.encode(), b'"1";"1"\n2;5\n']

    def parse(self, data, folder):
        options = [{}, {"size": 512}, {"size": 2**62, "dim": 2}][zlib.crc32(data) % 3]
        lattice = ml.read_lattice(written(folder, data), **options)
        assert np.isfinite(lattice.nodes(0, 1)).all()


class Archives:
    """Most inputs are an archive's members, which are packed anew so that its checksums hold."""

    def objects(self):
        p = ml.fit(CROSS, LATTICE, wave(LATTICE.nodes()), domain=[[0, 1], [2, 3]])
        objects = [CROSS, LATTICE, p, Design(CROSS, "single", LATTICE, None)]
        for model in ("sparse", "products"):
            variables = {"a": ml.Periodic(), "b": stats.norm(1, 2), "c": 3, "d": (0, 1)}
            learner = ml.Learner(variables, model=model, rng=0, workers=1)
            learner.tell(wave(learner.ask(60)))
            objects += [learner, learner.approximation]
        return objects

    def seeds(self, folder):
        seeds = []
        for obj in self.objects():
            save(folder / "seed.npz", obj)
            with zipfile.ZipFile(folder / "seed.npz") as archive:
                members = [name.encode() + b":" + archive.read(name) for name in archive.namelist()]
            with np.load(folder / "seed.npz") as arrays:
                spelled = [self.spelled(name, array) for name, array in arrays.items()]
            # The shortest come first, as most mutations of words fall near the start.
            seeds += [SEPARATOR.join(sorted(spelled, key=len))] * 4
            seeds += [SEPARATOR.join(members), (folder / "seed.npz").read_bytes()]
        return seeds

    def spelled(self, name, array):
        """As text, so that a mutation changes a value and not just the bytes around it."""
        if array.dtype.kind == "U" and array.ndim == 0:
            return f"{name}.npy:U {array}".encode()
        if array.dtype.kind == "c" or array.size > 40:
            return f"{name}.npy:".encode() + npy(array)
        return f"{name}.npy:J {json.dumps(array.tolist())}".encode()

    def unspelled(self, content):
        with contextlib.suppress(ValueError, RecursionError):
            if content.startswith((b"U ", b"J ")):
                text = content[2:].decode()
                return npy(np.array(text if content[:1] == b"U" else json.loads(text)))
        return content

    def parse(self, data, folder):
        if not data.startswith(b"PK"):
            stream = io.BytesIO()
            members = dict(member.partition(b":")[::2] for member in data.split(SEPARATOR))
            with zipfile.ZipFile(stream, "w") as archive:
                for name, content in members.items():
                    archive.writestr(ascii(name[:100])[2:-1] or "x", self.unspelled(content))
            data = stream.getvalue()
        loaded = ml.load(written(folder, data))
        repr(loaded)
        if isinstance(loaded, ml.Learner):
            loaded.ask(1)
        if isinstance(loaded, ml.Approximation):
            loaded(loaded.variables.box.mean(axis=1))


class SampleLogs:
    """A checkpoint's records, as they are or under sound checksums, or else its manifest."""

    def seeds(self, folder):
        self.run(folder)
        shutil.copytree(folder / "run", folder / "sound")
        log = next(folder.glob("run/samples-*")).read_bytes()
        records = [struct.pack("<QQ", n, n + 4) + npy(np.ones(4)) for n in (0, 4)]
        return [
            log,
            b"R" + SEPARATOR.join(records),
            (folder / "run/multilattice.json").read_bytes(),
        ]

    def run(self, folder):
        return ml.approximate(
            wave, CROSS, method="single", checkpoint=folder / "run", workers=1, recheck=self.recheck
        )

    recheck = 8

    def parse(self, data, folder):
        shutil.rmtree(folder / "run")
        shutil.copytree(folder / "sound", folder / "run")
        self.recheck = len(data) % 2 * 8
        if data.startswith(b"{"):
            (folder / "run/multilattice.json").write_bytes(data)
        else:
            sealed = b"".join(map(self.sealed, data[1:].split(SEPARATOR)))
            next(folder.glob("run/samples-*")).write_bytes(sealed if data[:1] == b"R" else data)
        with contextlib.closing(SampleLog(folder / "run")) as log:
            list(log.read(0, 2**64))
        p = self.run(folder)
        assert data[:1] in (b"R", b"{") or np.isclose(p.variance, 1)

    def sealed(self, record):
        payload = record[16:]
        fields = record[:16].ljust(16) + struct.pack("<QI", len(payload), zlib.crc32(payload))
        return fields + struct.pack("<I", zlib.crc32(fields)) + payload


TARGETS = {
    "tables": Tables,
    "variables": Variables,
    "lattices": Lattices,
    "archives": Archives,
    "logs": SampleLogs,
}
