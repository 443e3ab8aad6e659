"""Any of RecBole's general recommenders, by its name, with any keys of its config."""

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from adacf.bench.methods.base import Method, Ranker, RankingTask, Skip

ALL_FOR_TRAINING = {"split": {"RS": [1, 0, 0]}, "order": "RO", "group_by": "user", "mode": "full"}


def run(
    task: RankingTask,
    model: str = "BPR",
    positives_only: bool = False,
    epochs: int = 30,
    **parameters: Any,
) -> Ranker:
    """The harness tunes `epochs` like any parameter, so RecBole's early stopping is not used."""
    import recbole.model.general_recommender  # noqa: F401  (so that it loads before the clock starts)
    import torch
    from recbole.config import Config
    from recbole.data import create_dataset, data_preparation
    from recbole.data.interaction import Interaction
    from recbole.utils import get_model, get_trainer, init_seed

    if ".general_recommender." not in get_model(model).__module__:
        raise Skip(f"{model} is not one of RecBole's general recommenders")
    os.chdir(tempfile.mkdtemp())  # it leaves logs in the working folder
    sys.argv[1:] = []  # which it would take for settings
    Path("rows").mkdir()
    pairs, header = (
        np.column_stack(task.matrix(positives_only).nonzero()),
        "user_id:token\titem_id:token",
    )
    np.savetxt("rows/rows.inter", pairs, "%d", "\t", header=header, comments="")
    settings = {"data_path": ".", "eval_args": ALL_FOR_TRAINING, "use_gpu": False, "epochs": epochs}
    config = Config(model, "rows", config_dict=settings | {"seed": task.seed} | parameters)
    init_seed(task.seed, True)
    torch.set_num_threads(task.threads)
    rows = data_preparation(config, dataset := create_dataset(config))[0]
    network = get_model(model)(config, rows.dataset)
    get_trainer(config["MODEL_TYPE"], model)(config, network).fit(rows, saved=False, verbose=False)
    network.eval()
    users_of, items_of = (
        torch.tensor([dataset.field2token_id[field].get(str(index), 0) for index in range(side)])
        for field, side in zip(("user_id", "item_id"), task.train.shape, strict=True)
    )

    @torch.no_grad()
    def scores(users: np.ndarray) -> Any:
        """Its number 0 stands for an item without training rows, and those come last."""
        own = users_of[users]
        try:
            rows = network.full_sort_predict(Interaction({"user_id": own}))
            rows = rows.reshape(len(own), -1)[:, items_of]
        except NotImplementedError:
            pairs = ({"user_id": user.repeat(len(items_of)), "item_id": items_of} for user in own)
            rows = torch.stack([network.predict(Interaction(each)).ravel() for each in pairs])
        return rows.masked_fill(items_of == 0, -np.inf)

    return Ranker(task.top_n(scores))


METHOD = Method(
    "ranking",
    "RecBole",
    run,
    requirements=["recbole==1.2.1", "numpy<2", "scipy<1.13", "pandas<3", "setuptools<81"],
    python="3.11",
)
