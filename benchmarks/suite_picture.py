"""Draw the README's picture: `python benchmarks/suite_picture.py docs/images/learning.png`."""

import sys
from statistics import median

import matplotlib.pyplot as plt
from suite import stored_errors
from suite_functions import CASES

import multilattice as ml

PANELS = {
    "borehole": "Borehole model, 8 intervals",
    "piston": "Piston model, 7 intervals",
    "g34_4": "G34, a product of 4 factors",
}
PEERS = {"tasmanian": "adaptive sparse grids (Tasmanian)", "tensor_train": "TT-cross (teneva)"}
BUDGETS = (300, 1000, 3000)


def our_error(name: str, samples: int) -> float:
    case = CASES[name]
    fits = (
        ml.learn(case.f, case.variables, rtol=0, max_samples=samples, rng=seed) for seed in range(3)
    )
    return median(map(case.error, fits))


def main(path: str) -> None:
    stored = stored_errors()
    figure, panels = plt.subplots(1, len(PANELS), figsize=(10, 3.2), layout="constrained")
    for ax, (name, title) in zip(panels, PANELS.items(), strict=True):
        ax.loglog(
            BUDGETS,
            [our_error(name, n) for n in BUDGETS],
            "o-",
            linewidth=2.5,
            label="multilattice",
        )
        for column, label in PEERS.items():
            ax.loglog(BUDGETS, [stored[name, n][column] for n in BUDGETS], "s--", label=label)
        ax.set(title=title, xlabel="samples")
        ax.set_xticks(BUDGETS, [f"{n:,}" for n in BUDGETS])
        ax.minorticks_off()
        ax.grid(alpha=0.3)
    panels[0].set_ylabel("relative L2 error")
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    main(sys.argv[1])
