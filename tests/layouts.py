"""Write a table of results as some solver or spreadsheet might."""

import csv
import io
from dataclasses import dataclass

import numpy as np

NOTES = ["", "", "ok", "see run 12", "slow, restarted; fine", "größer als 3", "#2 of 5", "50% done"]
NOTES += ['so-called "best"', "two\nlines", "n/a", "2024-03-01 12:30", "7"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]


@dataclass
class Written:
    content: bytes
    rows: np.ndarray
    values: np.ndarray  # As printed, with the outputs in the file's order
    has_header: bool
    has_counter: bool
    has_points: bool


def random_layout(rng, points, names, values, *, shuffle):
    """NaN in `values` becomes an empty cell or a mark. The counter is called "run"."""

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    delimiter = pick(",", ";", "\t", " ")
    decimal = "." if delimiter == "," else pick(".", ",")
    spec = pick(".17g", ".6g", ".6g", ".5E", ".9f")
    has_header, has_counter, has_points, has_notes = rng.random(4) < [0.7, 0.6, 0.6, 0.5]
    hole = pick("nan", "#N/A", *([""] if delimiter != " " else []))

    def printed(column):
        return [hole if np.isnan(x) else format(x, spec).replace(".", decimal) for x in column]

    columns = [(f"Größe{n}", printed(column), n) for n, column in enumerate(values.T)]
    if has_points:
        columns += [(name, printed(x), None) for name, x in zip(names, points.T, strict=True)]
    if has_counter:
        columns.append(("run", [str(n) for n in range(len(points))], None))
    columns = [columns[n] for n in rng.permutation(len(columns))]
    if has_notes:
        notes = (pick("note", "Bemerkung", "why"), [pick(*NOTES) for _ in points], None)
        columns.insert(len(columns) if delimiter == " " else rng.integers(len(columns) + 1), notes)
    rows = rng.permutation(len(points)) if shuffle else np.arange(len(points))

    lines = [[cells[row] for _, cells, _ in columns] for row in rows]
    if has_header:
        lines.insert(0, [title for title, _, _ in columns])
        lines[:0] = pick([], [], [["Results of study 7"]], [["Wing, 2nd try", *[""] * 3], []])
    end = pick("\n", "\r\n")
    if delimiter == " ":
        text = "".join(" ".join(" ".join(cells).split()) + end for cells in lines)
    else:
        stream = io.StringIO()
        csv.writer(stream, delimiter=delimiter, lineterminator=end).writerows(lines)
        text = stream.getvalue()
    outputs = [output for _, _, output in columns if output is not None]
    shown = np.vectorize(lambda x: float(format(x, spec)))(values[np.ix_(rows, outputs)])
    return Written(text.encode(pick(*ENCODINGS)), rows, shown, has_header, has_counter, has_points)
