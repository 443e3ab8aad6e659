"""The task's item features as vectors: those that RankingCF starts from, with embeddings whole."""

import numpy as np
import pandas as pd
import scipy.sparse as sp
from sklearn.preprocessing import normalize

from adacf.bench.methods.base import RankingTask, RatingTask, Skip
from adacf.models.item_features.columns import vectors_of
from adacf.models.item_features.encoder import Encoder, rows_at
from adacf.models.item_features.groups import with_groups_joined


def item_vectors(task: RankingTask | RatingTask) -> sp.csr_array:
    """A unit row for each item: tf-idf for words and tags, with the columns weighted."""
    if task.item_features is None:
        raise Skip("it needs item features")
    table = task.item_features.set_index("item")
    encoder, blocks = Encoder.fitted(table)
    places = pd.Index(table.index).get_indexer(np.arange(task.train.shape[1]))
    blocks = [rows_at(block, places) for block in blocks]
    encoder = encoder.with_fitted_weights(blocks, task.train.pattern(), task.seed) or encoder
    for at, (name, encoding) in enumerate(encoder.encodings.items()):
        if encoding.type == "vector":
            whole = vectors_of(with_groups_joined(table, encoder.groups)[name])
            centred = np.nan_to_num(whole - np.nanmean(whole, axis=0))
            blocks[at] = rows_at(sp.csr_array(normalize(centred)), places)
    return encoder.joined(blocks)
