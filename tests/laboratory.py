"""A laboratory that makes the runs which a study asks for."""

import random

import calibrate

QUIET = {"workers": 1, "progress": False}
BASELINE = {"x": 0.9, "y": 0.1}


def bowl(settings, instance, seed):
    return (settings["x"] - 0.3) ** 2 + (settings["y"] - 0.7) ** 2 + random.Random(seed).gauss(0, 0.01)


def filled(table, target=bowl):
    return table.assign(cost=[target(row, None, row["seed"]) for row in table.to_dict("records")])


def by_hand(study, folder, runs=8, change=lambda table: table, target=bowl):
    while len(table := calibrate.ask(study, folder, runs)):
        result = calibrate.tell(folder, filled(change(table), target).sample(frac=1, random_state=0))
    return result
