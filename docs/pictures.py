"""Draw the pictures of the concept pages: python docs/pictures.py"""

import random
from pathlib import Path

import numpy as np
from matplotlib import pyplot

import calibrate
from analysis.plots.style import BLUE, GREY, ORANGE
from designs import Factor

FOLDER = Path(__file__).parent / "concepts"


def valley(x, y):
    return np.log(0.02 + (x - 0.7) ** 2 + 2 * (y - 0.25 - 0.5 * (x - 0.7)) ** 2)


def run(settings, instance, seed):
    return valley(settings["x"], settings["y"]) + random.Random(seed).gauss(0, 0.1)


def draw_strategies():
    figure, axes = pyplot.subplots(1, 2, figsize=(7, 3.4), layout="constrained", sharey=True)
    grid = np.meshgrid(*[np.linspace(-0.04, 1.04, 100)] * 2)
    for ax, title, budget in zip(axes, ("One design", "A search on a budget"), (None, 60), strict=True):
        runs = calibrate.run(calibrate.Study(run, [Factor("x", 0, 1), Factor("y", 0, 1)], budget=budget)).runs
        runs = runs[runs["stage"] != "confirm"]
        ax.contourf(*grid, valley(*grid), 12, cmap="Blues_r")
        ax.scatter(runs["x"], runs["y"], color=ORANGE, edgecolor="black", linewidth=0.5, s=24)
        ax.set(title=title, xlabel="One factor", xticks=[], yticks=[])
    axes[0].set_ylabel("Another factor")
    figure.savefig(FOLDER / "strategies.png", dpi=110)


def draw_verdict():
    figure, ax = pyplot.subplots(figsize=(7, 1.9), layout="constrained")
    ax.axvline(0, color=GREY)
    ax.errorbar([-0.6, 0.5, 1.6], ["baseline kept", "undecided", "better"], xerr=0.9, fmt="o", color=BLUE, capsize=4)
    ax.set(xlabel="Gain over the baseline, with its 95% interval", xticks=[0], ylim=(-0.5, 2.5))
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(FOLDER / "verdict.png", dpi=110)


if __name__ == "__main__":
    draw_strategies()
    draw_verdict()
