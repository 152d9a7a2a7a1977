from . import classical as classical
from . import datasets as datasets
from . import plot as plot
from .data.ranked_set_sample import RankedSetSample as RankedSetSample
from .data.rankings import Rankings as Rankings
from .data.reading import read as read
from .distances import distance as distance
from .distances.marginals import marginals as marginals
from .distances.normalizer import log_normalizer as log_normalizer
from .distributions.permutation import Permutation as Permutation
from .errors import ApproximationWarning as ApproximationWarning
from .errors import BayesrankWarning as BayesrankWarning
from .errors import DataError as DataError
from .errors import DataWarning as DataWarning
from .errors import DiagnosticWarning as DiagnosticWarning
from .likelihoods.bivariate_logistic.distribution import BivariateLogistic as BivariateLogistic
from .likelihoods.bivariate_logistic.family import BivariateLogisticModel as BivariateLogisticModel
from .likelihoods.exponential.distribution import KendallScore as KendallScore
from .likelihoods.exponential.distribution import Marginals as Marginals
from .likelihoods.exponential.distribution import SpearmanScore as SpearmanScore
from .likelihoods.exponential.marginals_family import MarginalsModel as MarginalsModel
from .likelihoods.exponential.score_family import ScoreModel as ScoreModel
from .likelihoods.generalized_mallows.distribution import GeneralizedMallows as GeneralizedMallows
from .likelihoods.generalized_mallows.family import (
    GeneralizedMallowsModel as GeneralizedMallowsModel,
)
from .likelihoods.isr.distribution import ISR as ISR
from .likelihoods.isr.family import ISRModel as ISRModel
from .likelihoods.mallows.distribution import Mallows as Mallows
from .likelihoods.mallows.family import MallowsModel as MallowsModel
from .likelihoods.morgenstern.distribution import Morgenstern as Morgenstern
from .likelihoods.morgenstern.family import MorgensternModel as MorgensternModel
from .likelihoods.nested_logit.distribution import CrossNestedLogit as CrossNestedLogit
from .likelihoods.nested_logit.distribution import NestedLogit as NestedLogit
from .likelihoods.nested_logit.family import CrossNestedLogitModel as CrossNestedLogitModel
from .likelihoods.nested_logit.family import NestedLogitModel as NestedLogitModel
from .likelihoods.plackett_luce.distribution import PlackettLuce as PlackettLuce
from .likelihoods.plackett_luce.family import PlackettLuceModel as PlackettLuceModel
from .likelihoods.ranked_sets.distribution import RankedSetOrder as RankedSetOrder
from .likelihoods.ranked_sets.errors import error_matrix as error_matrix
from .likelihoods.ranked_sets.family import RSSModel as RSSModel
from .likelihoods.ranked_sets.fit import RSSFit as RSSFit
from .likelihoods.staged.distribution import Additive as Additive
from .likelihoods.staged.distribution import PlackettHierarchy as PlackettHierarchy
from .likelihoods.staged.family import AdditiveModel as AdditiveModel
from .likelihoods.staged.family import PlackettHierarchyModel as PlackettHierarchyModel
from .likelihoods.thurstone.distribution import Thurstone as Thurstone
from .likelihoods.thurstone.family import ThurstoneModel as ThurstoneModel
from .results.comparison import compare as compare
from .results.criteria import loo as loo
from .results.criteria import waic as waic
from .results.fit import Fit as Fit
from .workflow.kfold import kfold as kfold
from .workflow.loading import load as load
from .workflow.many import fit_many as fit_many
from .workflow.simulation import simulate_rss as simulate_rss

__version__: str
