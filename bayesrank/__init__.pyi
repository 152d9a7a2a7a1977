from .data import datasets as datasets
from .data.ranked_set_sample import RankedSetSample as RankedSetSample
from .data.rankings import Rankings as Rankings
from .data.reading import read as read
from .errors import ApproximationWarning as ApproximationWarning
from .errors import BayesrankWarning as BayesrankWarning
from .errors import DataError as DataError
from .errors import DataWarning as DataWarning
from .errors import DiagnosticWarning as DiagnosticWarning

__version__: str
from .distributions.mallows import Mallows as Mallows
from .distributions.permutation import Permutation as Permutation
from .distributions.plackett_luce import PlackettLuce as PlackettLuce
from .families.mallows import MallowsModel as MallowsModel
from .families.plackett_luce import PlackettLuceModel as PlackettLuceModel
from .kernels.distances import distance as distance
from .kernels.normalizer import log_normalizer as log_normalizer
from .results.comparison import compare as compare
from .results.criteria import loo as loo
from .results.criteria import waic as waic
from .results.fit import Fit as Fit
