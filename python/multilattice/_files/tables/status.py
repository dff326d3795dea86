"""Columns that say whether a run succeeded."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from itertools import compress
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..._base.warn import warn
from .columns import OUTPUTS_ADVICE, are_whole
from .table import Column, Table, name_columns

RunStatus = Literal["ok", "failed", "unclear", "blank"]

_GOOD = (
    r"ok(ay)?|succe\w+|conver[gt]\w+|complete\w*|finish\w*|done|valid|good|fine|solved|normal"
    r"|optimal|erfolg\w*|konverg\w+|fertig|r[eé]ussi\w*"
)
_BAD = (
    r"fail\w*|\w*errors?|err(ored|eur)?|\w*exception|crash\w*|diverg\w+|abort\w*|killed|cancel\w+"
    r"|timed? ?out|time limit|max\w* ?iter\w*|out of memory|oom|seg\w* ?fault|sig(segv|kill|term)"
    r"|fatal|bad|[nk]ok|ko|fehl\w+|abbruch|abgebrochen|[eé]ch(ec|ou\w+)|fall(o|id[oa]|ito)"
)
# Beside one of these, one or two other words may be those of failures, whatever the title.
_PLAINLY_GOOD = {"ok", "success", "converged", "completed", "done", "optimal"}
_NOT = r"(not?|non|never|without|(failed|unable) to|nicht|kein\w*) "
_FAILURE = re.compile(rf"\b(({_NOT}|not|non|un|in|ab)({_GOOD})|{_BAD})\b")
_SUCCESS = re.compile(rf"\b({_GOOD})\b")
_NO_FAILURE = re.compile(rf"\b({_NOT}|0 )({_BAD})\b")
_STATUS = r".*status|(.* )?(outcome|statut|passed|conv)"
_WHOSE = r"((is|has|run|job|task|case|solver?|sim|simulation) ?)*"
# What true or 1, false or 0, another number and other words mean under a title
_MEANINGS: dict[str, tuple[RunStatus, ...]] = {
    r"(.* )?((exit|ret(urn)?|err(or)?) ?(code|status)|exit|rc|ierr|errno)":
        ("failed", "ok", "failed", "failed"),
    rf"{_WHOSE}(err(ors?)?|exception)( ?(flag|message|msg))?":
        ("failed", "ok", "unclear", "failed"),
    rf"{_WHOSE}({_FAILURE.pattern})( flag)?": ("failed", "ok", "unclear", "unclear"),
    rf"{_WHOSE}(ok|succe\w+|convergence|completed?|finished|done|valid|solved)( flag)?"
    r"|(?!.*\bno[tn]\b)(.* )?(converged|konvergiert)( flag)?":
        ("ok", "failed", "unclear", "unclear"),
    _STATUS: ("ok", "failed", "unclear", "unclear"),
    r".*flag|(.* )?(state|e?sta[dt]o|code|info|i?stat|ret|termination|(stop|exit) reason)"
    r"|.* (ok|success|valid|failed|crashed|diverged|converged|errors)": ("unclear",) * 4,
}  # fmt: skip
_MAYBE_OUTPUT, _VAGUE = [*_MEANINGS][1:3], [*_MEANINGS][-1]
_ADVICE = "title it 'exit_code' if 0 means success, or 'success' if 1 does, or use --outputs"


def read_status(
    table: Table,
    candidates: Collection[int],
    *,
    is_told: bool,
    among: Collection[Column] | None = None,
    outputs: Sequence[int] = (),
) -> tuple[dict[Column, str], NDArray[np.bool_]]:
    """Return the role of each status among the text and the `candidates`, and the failed rows.

    `among` limits the text. The `outputs`, or else the candidates, show which runs have values.
    """
    titled = [n for n in candidates if _title_pattern(table.columns[n])]
    coded = [n for n in titled if are_whole(np.nan_to_num(table.numbers[:, n]))]
    others = list(outputs) or [n for n in candidates if n not in coded]
    if not (others or is_told or table.text_columns or table.empty_columns):
        coded = []  # Something must be the output.
    texts = [column for column in table.text_columns if among is None or column in among]
    columns = [*(table.columns[n] for n in coded), *texts]
    has_value = ~np.isnan(table.numbers[:, others]).all(axis=1) | (not others)
    roles, failed = {}, np.zeros(len(table.numbers), bool)
    for column, cells in zip(columns, table.cells(columns), strict=True):
        pattern, name = _title_pattern(column), name_columns([column])
        if column in table.text_columns and words_of(column.title or "") in ("code", "info"):
            pattern = None  # Only numbers make these a status.
        # Without their digits, a million dates or labels are a few.
        labels = set(re.sub(r"\d+", "", "\n".join(cells)).split("\n"))
        has_ok = column.title and len(labels) < 4 and _PLAINLY_GOOD & {*map(words_of, labels)}
        if not (pattern or has_ok or _mentions(labels)):
            continue
        known = {cell: _verdict(cell, pattern) for cell in set(cells)}
        verdicts, kinds = np.array([known[cell] for cell in cells]), set(known.values())
        is_status = bool(pattern) or ("failed" in kinds and "unclear" not in kinds)
        # Among inputs, a "state" that is solid or liquid is one of them.
        if among is not None and pattern == _VAGUE and kinds.isdisjoint({"ok", "failed"}):
            continue
        is_open = (verdicts == "unclear") | ((verdicts == "blank") & ("ok" in kinds))
        doubts = sorted(set(compress(cells, is_open & has_value)))
        doubts = doubts if is_status or has_ok else _mentions(known)
        cause = f"{name} has {', '.join(repr(c[:40]) for c in doubts[:4])}, which may mean failure"
        codes = [cell for cell in doubts if known[cell] == "unclear"]
        if codes and not is_told and column not in table.text_columns:
            if "status" not in words_of(column.title or ""):
                warn(f"{cause}, but is fitted as an output; {_ADVICE}")
                continue
            if len(codes) > 1:
                raise ValueError(f"{cause}; {_ADVICE}")
        if doubts:
            warn(f"{cause}; the values in those rows are used all the same")
        if is_status:
            failed |= verdicts == "failed"
            # Whether the part broke is an output of many studies.
            is_flag = column not in table.text_columns and pattern in _MAYBE_OUTPUT and not is_told
            if is_flag and np.nan_to_num(table.numbers[verdicts == "failed"][:, others]).any():
                warn(f"{name} fails runs that have values; if it is an output, {OUTPUTS_ADVICE}")
            roles[column] = f"status, {np.count_nonzero(verdicts == 'failed'):,} failed"
    return roles, failed


def name_failure(table: Table, status: Collection[Column], failed: NDArray[np.bool_]) -> str:
    return f"{table.place(int(failed.argmax()))}: the run failed, says {name_columns([*status])}"


def _mentions(cells: Collection[str]) -> list[str]:
    return sorted(cell for cell in cells if _FAILURE.search(words_of(cell)))


def words_of(text: str) -> str:
    """Spell ExitCode, exit_code and "exit code [-]" alike."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|\x1b\[[\d;]*m", " ", text[:200])
    words = " ".join(re.findall(r"[^\W_]+", text))
    return _NO_FAILURE.sub("ok", words.lower().replace("n t ", " not "))


def _title_pattern(column: Column) -> str | None:
    title = words_of(re.sub(r"(?<=.)[\[(].*", "", column.title or ""))
    return next((pattern for pattern in _MEANINGS if re.fullmatch(pattern, title)), None)


def _verdict(cell: str, pattern: str | None) -> RunStatus:
    words = words_of(cell)
    if not cell.strip("-") or words in ("nan", "na", "n a", "none", "null"):
        return "blank"
    is_bad, is_good = _FAILURE.search(words), _SUCCESS.search(_FAILURE.sub("", words))
    # Under another title, the word must be all that the cell says.
    is_sure = pattern or re.fullmatch(rf"(did )?({_FAILURE.pattern}|{_GOOD})", words)
    if is_sure and bool(is_bad) != bool(is_good):
        return "failed" if is_bad else "ok"
    if is_bad or not pattern or not words or (pattern == _STATUS and words[0].isdigit()):
        return "unclear"
    true, false, number, other = _MEANINGS[pattern]
    if re.fullmatch(r"1( 0+(e 0+)?)?|t(rue)?|y(es)?|pass(ed)?|wahr|ja|vrai|oui", words):
        return number if cell.startswith("-") else true
    if re.fullmatch(r"0[0 e]*|f(alse|alsch|aux)?|n(o|on|ein)?", words):
        return false
    return number if words[0].isdigit() else other
