from ._config import configure
configure()
from ._kernels.tables import kernel
from ._walls.kinks import *
from ._walls.base import Wall
from ._networks.frameworks import *
from ._rates.rates import Rates
from ._solve.fast import *
from ._results import *
