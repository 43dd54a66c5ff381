"""YAHPO Gym's surrogates (Pfisterer et al., 2022): percent misclassified, with data sets as the instances.

The models are read from tuning/yahpo in the folder HFS_DATA, by default ../shared/data beside the checkout.
"""

import functools
import json
import os
import random
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime
from space import Scenario, Settings, categorical, integer, real

FOLDER = Path(os.environ.get("HFS_DATA", Path(__file__).resolve().parents[4] / "shared/data")) / "tuning/yahpo"


@functools.cache
def _codes(model: str) -> dict[str, dict[str, int]]:
    return json.loads((FOLDER / model / "encoding.json").read_text())


@functools.cache
def _network(model: str) -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    return onnxruntime.InferenceSession(FOLDER / model / "model.onnx", options)


def _predict(model: str, categories: dict[str, str], numbers: list[float]) -> Any:
    codes = [_codes(model)[name][level] for name, level in categories.items()]
    inputs = {"x_cat": np.array([codes], np.int32), "x_cont": np.array([numbers], np.float32)}
    return _network(model).run(None, inputs)[0][0]


def _split(model: str, column: str, training: int) -> tuple[list[str], list[str]]:
    space = json.loads((FOLDER / model / "config_space.json").read_text())
    tasks = sorted(next(each["choices"] for each in space["hyperparameters"] if each["name"] == column))
    random.Random(0).shuffle(tasks)
    return tasks[:training], tasks[training:]


TREES, DART = {"booster": ["gbtree", "dart"]}, {"booster": ["dart"]}
# The surrogate's ranges, with the numbers in the order of its inputs. The defaults are XGBoost's, with the 100 rounds
# of its scikit-learn interface. Those of gamma (0), alpha (0) and min_child_weight (1) are raised to the ranges' ends.
XGBOOST_PARAMETERS = [
    categorical("booster", ["gblinear", "gbtree", "dart"], "gbtree"),
    categorical("impute", ["mean", "median", "hist"], "mean"),
    integer("nrounds", 7, 2981, 100, log=True),
    real("eta", 0.001, 1, 0.3, log=True, when=TREES),
    real("gamma", 0.00005, 7.38, 0.00005, log=True, when=TREES),
    real("reg_lambda", 0.001, 1000, 1, log=True),
    real("reg_alpha", 0.001, 1000, 0.001, log=True),
    real("subsample", 0.1, 1, 1),
    integer("max_depth", 1, 15, 6, when=TREES),
    real("min_child_weight", 2.72, 148, 2.72, log=True, when=TREES),
    real("colsample_bytree", 0.01, 1, 1, when=TREES),
    real("colsample_bylevel", 0.01, 1, 1, when=TREES),
    real("rate_drop", 0, 1, 0, when=DART),
    real("skip_drop", 0, 1, 0, when=DART),
]


def xgboost(settings: Settings, instance: str, seed: int) -> float:
    categories = {
        "task_id": instance,
        "booster": settings["booster"],
        "num.impute.selected.cpo": f"impute.{settings['impute']}",
    }
    numbers = [settings.get(each.name, 0) for each in XGBOOST_PARAMETERS if not each.levels]  # 0 marks inactive
    training_share, folds = 1, 10
    return 100 * (1 - float(_predict("rbv2_xgboost", categories, [*numbers, training_share, folds])[0]))


# In the order of the surrogate's inputs. This network has no defaults of its own: these are the published space's.
LCBENCH_PARAMETERS = [
    integer("batch_size", 16, 512, 91, log=True),
    real("learning_rate", 0.0001, 0.1, 0.003162, log=True),
    real("momentum", 0.1, 0.99, 0.545),
    real("weight_decay", 0.00001, 0.1, 0.050005),
    integer("num_layers", 1, 5, 3),
    integer("max_units", 64, 1024, 256, log=True),
    real("max_dropout", 0, 1, 0.5),
]


def lcbench(settings: Settings, instance: str, seed: int) -> float:
    epochs = 52
    numbers = [epochs, *(settings[each.name] for each in LCBENCH_PARAMETERS)]
    return 100 - float(_predict("lcbench", {"OpenML_task_id": instance}, numbers)[1])


XGBOOST = Scenario(xgboost, XGBOOST_PARAMETERS, *_split("rbv2_xgboost", "task_id", 20), budget=600, deterministic=True)
LCBENCH = Scenario(
    lcbench, LCBENCH_PARAMETERS, *_split("lcbench", "OpenML_task_id", 14), budget=500, deterministic=True
)
