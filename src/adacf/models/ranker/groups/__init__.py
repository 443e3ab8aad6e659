"""RankingCF's feature groups. A new signal is a file here, and a kernel in cpp/."""

from adacf.models.ranker.groups.base import FeatureGroup
from adacf.models.ranker.groups.baskets import Baskets
from adacf.models.ranker.groups.content import Content, NewItems
from adacf.models.ranker.groups.graph import Graph
from adacf.models.ranker.groups.regression import Regression
from adacf.models.ranker.groups.repeats import Repeats
from adacf.models.ranker.groups.sequence import Sequence
from adacf.models.ranker.groups.taste import Taste

# In the order of their columns, which is that of the weights in a model file. Every model has the
# first.
GROUPS: tuple[type[FeatureGroup], ...] = (
    Graph,
    Baskets,
    Sequence,
    Repeats,
    Taste,
    NewItems,
    Content,
    Regression,
)
ABLATIONS = {name: pattern for group in GROUPS for name, pattern in group.ablations.items()}
