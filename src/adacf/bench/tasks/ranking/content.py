"""The task's item features as vectors: the same that RankingCF starts from."""

import numpy as np
import pandas as pd
import scipy.sparse as sp

from adacf.bench.methods.base import RankingTask, Skip
from adacf.models.item_features.encoder import Encoder, rows_at


def item_vectors(task: RankingTask) -> sp.csr_array:
    """A unit row for each item: tf-idf for words and tags, with the columns weighted."""
    if task.item_features is None:
        raise Skip("it needs item features")
    table = task.item_features.set_index("item")
    encoder, blocks = Encoder.fitted(table)
    places = pd.Index(table.index).get_indexer(np.arange(task.train.shape[1]))
    blocks = [rows_at(block, places) for block in blocks]
    return (encoder.with_fitted_weights(blocks, task.matrix(), task.seed) or encoder).joined(blocks)
