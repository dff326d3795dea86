"""Evaluate a saved result by the formulas of docs/formats.md, with NumPy alone."""

import json

import numpy as np
from numpy.polynomial import Chebyshev

WARPS = {"linear": np.positive, "log": np.log, "asinh": np.arcsinh}


def evaluate(file, x):
    """`file` maps names to arrays, and x is (n, dim)."""
    if "variables" in file:
        variables = described(file["variables"], file.get("counts", []))
    else:
        box = file.get("domain", [(0, 1)] * x.shape[1])
        variables = [{"kind": "periodic", "low": low, "high": high} for low, high in box]
    model = {"sparse": sparse, "products": products, "kernel": kernel, "mixed": mixed}
    values = model[str(file.get("model", "sparse"))](file, variables, x)
    return values.real if file["is_real"] else values


def described(text, counts):
    variables, counts = json.loads(str(text))["variables"], iter(counts)
    for v in variables:
        if v["kind"] == "discrete":
            v["low"], v["high"], v["number"] = next(counts)
        if v["kind"] == "categorical":
            has_text = any(isinstance(label, str) for label in v["labels"])
            codes = range(len(v["labels"])) if has_text else v["labels"]
            v["codes"], v["shares"] = np.array(
                sorted(zip(codes, v["probabilities"], strict=True))
            ).T
            v["kind"] = "categorical" if len(codes) > 1 else "fixed"
    return variables


def phi(file, j, v, ks, x):
    """Return an (n, len(ks)) table."""
    if v["kind"] == "fixed":
        return np.ones((len(x), len(ks)))
    if v["kind"] == "periodic":
        return np.exp(2j * np.pi * np.outer((x - v["low"]) / (v["high"] - v["low"]), ks))
    if v["kind"] == "categorical":
        s = -np.cos(np.pi * (np.searchsorted(v["codes"], x) + 0.5) / len(v["codes"]))
    else:
        m = v.get("map", {"warp": "linear", "origin": 0, "scale": 1} | v)
        w, low, high = (
            WARPS[m["warp"]]((y - m["origin"]) / m["scale"]) for y in (x, m["low"], m["high"])
        )
        s = 2 * (w - low) / (high - low) - 1
    table = np.polynomial.chebyshev.chebvander(s, max(ks))
    tails = zip(file.get("tails", []), file.get("tail_limits", []), strict=True)
    for (halvings, degree, _), (column, sign, limit) in tails:
        if column == j:
            h, beyond = 2**-halvings, sign * s > 1
            e = np.minimum(sign * s[beyond] - 1, limit)
            for k in set(ks):
                q = Chebyshev.basis(k * (k < 510))(Chebyshev([1 - h, h])).cutdeg(int(degree))
                table[beyond, k] = sign**k * (1 + q(1 + e / h) - q(1))
    return table[:, ks]


def sparse(file, variables, x):
    rows = file["frequencies"].T.tolist()
    terms = np.prod([phi(file, j, v, rows[j], x[:, j]) for j, v in enumerate(variables)], axis=0)
    return np.tensordot(terms, file["coefficients"], 1)


def products(file, variables, x):
    product = 1
    for j, factor in enumerate(np.split(file["factors"], np.cumsum(file["factor_lengths"])[:-1])):
        ks = np.arange(len(factor)) - len(factor) // 2 * (variables[j]["kind"] == "periodic")
        product = product * np.tensordot(phi(file, j, variables[j], ks, x[:, j]), factor, 1)
    return product.sum(axis=1)


def block(v, coordinate, recurrence, x):
    """Return a variable's (n, count) features and their degrees, without the added zero."""
    warp, origin, scale, low, high = coordinate
    z = list(WARPS.values())[int(warp)]((np.clip(x, low, high) - origin) / scale)
    if v["kind"] == "categorical":
        n = len(v["codes"])
        return ((x[:, None] == v["codes"]) - v["shares"]) / np.sqrt(1 - 1 / n), np.zeros(n)
    if v["kind"] == "periodic":
        waves = [g(k * z) for k in range(1, len(recurrence) // 2 + 1) for g in (np.cos, np.sin)]
        return np.sqrt(2) * np.array(waves).T, np.arange(len(waves)) // 2 * 2
    rows, last = [0 * z, 1 + 0 * z], 0
    for a, b in recurrence[: int(v["number"]) - 1 if v["kind"] == "discrete" else None]:
        rows.append(((z - a) * rows[-1] - last * rows[-2]) / b)
        last = b
    return np.array(rows[2:]).T, np.arange(len(rows) - 2)


def blocks(file, g, variables, x):
    free = [j for j, v in enumerate(variables) if v["kind"] != "fixed"]
    rows = zip(free, file[f"coordinates_{g}"], file[f"recurrences_{g}"], strict=True)
    return [block(variables[j], coordinate, steps, x[:, j]) for j, coordinate, steps in rows]


def spectral(theta, ours, theirs):
    e, rest = [1, 0, 0, 0, 0, 0, 0], theta[6:]
    for (f, degrees), (other, _) in zip(ours, theirs, strict=True):
        count = len(degrees) + len(degrees) % 2 if degrees.any() else 0
        (size, decay), departures, rest = np.split(rest, [2, 2 + count])
        logs = size + min(decay, 0) * degrees + (departures[: len(degrees)] if count else 0)
        v = (f * np.exp(np.maximum(logs, -80))) @ other.T
        e = [1] + [e[m] + v * e[m - 1] for m in range(1, 7)]
    return sum(np.exp(theta[m - 1]) * e[m] for m in range(1, 7))


def radial(theta, ours, theirs):
    pairs = zip(ours, theirs, strict=True)
    gaps = [(f[:, None] - other)[..., degrees == 0] for (f, degrees), (other, _) in pairs]
    rho, u = np.split(theta[4:], [len(gaps)])
    d = np.concatenate(gaps, axis=-1)
    square = sum(((np.exp(r) * gap) ** 2).sum(axis=-1) for r, gap in zip(rho, gaps, strict=True))
    square += ((d @ u.reshape(-1, d.shape[-1]).T) ** 2).sum(axis=-1)
    return sum(np.exp(theta[m] - 5**m * square / 2) for m in range(4))


def kernel(file, variables, x):
    if "inner_variables" not in file:
        return whole_kernel(file, variables, x)
    y = np.repeat(file["nodes"][:, None], len(x), axis=1)
    y[..., file["kept"]] = x
    inner = described(file["inner_variables"], file.get("inner_counts", []))
    q = whole_kernel(file, inner, np.concatenate(y))
    return np.tensordot(file["node_weights"], q.reshape(*y.shape[:2], *q.shape[1:]), 1)


def whole_kernel(file, variables, x):
    components = np.zeros((len(x), len(file["loadings"])), x.dtype)
    numbers, terms = file["numbers"], file["terms"]
    for g, c, directions, p, t in file["members"]:
        runs = file[f"points_{g}"]
        theta, w, beta, _, numbers = np.split(numbers, np.cumsum([p, len(runs), t, t + 3]))
        own, terms = terms[:t], terms[t:]
        ours, theirs = blocks(file, g, variables, x), blocks(file, g, variables, runs)
        padded = [np.pad(f, [(0, 0), (0, f.shape[1] % 2)]) for f, _ in ours]
        f = np.hstack([*padded, np.ones((len(x), 1))])
        covariances = (spectral if directions == -1 else radial)(theta, ours, theirs)
        components[:, c] += (1 + covariances) @ w + f[:, own].prod(axis=2) @ beta
    columns = file["offsets"] + components @ file["loadings"]
    for level, power, top in zip(columns.T, file["powers"], file["tops"], strict=True):
        if power < 1:
            cut = np.minimum(level, top)
            level[:] = np.maximum(cut, 0) ** (1 / power) if power else np.exp(cut)
    columns *= file["units"]
    values = columns if file["is_real"] else columns[:, ::2] + 1j * columns[:, 1::2]
    return values.reshape(len(x), *file["shape"])


def mixed(file, variables, x):
    values = np.empty((len(x), *file["owners"].shape), complex)
    for n, model in enumerate(file["parts"]):
        own = {k.removeprefix(f"{model}_"): a for k, a in file.items() if k.startswith(f"{model}_")}
        values[:, file["owners"] == n] = evaluate(file | own | {"model": model}, x)
    return values
