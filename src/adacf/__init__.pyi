from .evaluation.comparison import compare as compare
from .evaluation.scoring import score as score
from .evaluation.splitting import k_core as k_core
from .evaluation.splitting import split as split
from .io.catalogue import read_items as read_items
from .io.catalogue import read_labels as read_labels
from .io.history import read_history as read_history
from .io.options import RatingsFileWarning as RatingsFileWarning
from .io.ratings import read_ratings as read_ratings
from .io.recommendations import read_recommendations as read_recommendations
from .lowrank.adaptive_svd import AdaptiveSVD as AdaptiveSVD
from .lowrank.api import svd as svd
from .lowrank.graded import ResolutionWarning as ResolutionWarning
from .lowrank.pca import AdaptivePCA as AdaptivePCA
from .lowrank.result import SVDResult as SVDResult
from .lowrank.result import ToleranceWarning as ToleranceWarning
from .lowrank.single_cell import anndata_pca as anndata_pca
from .models.adaptive import AdaptiveCF as AdaptiveCF
from .models.bayesian import BayesianCF as BayesianCF
from .models.combined import CombinedCF as CombinedCF
from .models.combined import fit as fit
from .models.evaluation import evaluate as evaluate
from .models.loading import load as load
from .models.lookup import UnknownIdWarning as UnknownIdWarning
from .models.ranker import RankingCF as RankingCF
from .ratings.table import Ratings as Ratings

__version__: str
