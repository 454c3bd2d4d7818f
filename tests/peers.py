"""What other programs and their authors wrote, for more than one test."""

import numpy as np

# Four rows of SCANS/BAU/sols_fullmodel_1.csv in the repository PB-316/Z_2breaking-PT-BAU (commit
# 0b2c1a6), from its authors' own CK solver. eta_BAU is |eta_B|/8e-11.
PUBLISHED = """\
,yt,Lam_CP,Tnuc_0,vw,Lh,dh,h0,Ls,ds,shigh,slow,vp,Tp/TN,eta_BAU
5,0.97276,268.16,110.01,0.58481,0.039353,0,188.88,0.039353,-0.41593,36.371,63.224,0.49612,1.0724,0.45086
6,0.99122,681.56,115.44,0.60222,0.040678,0,171.75,0.040678,-1,54.849,89.880,0.50491,1.0825,0.086884
9,0.96903,699.54,137.08,0.59542,0.065578,0,132.68,0.065578,0.083073,-19.619,-160.68,0.53096,1.0552,0.21592
17,0.99567,760.53,141.30,0.42370,0.082791,0,118.91,0.082791,-0.055777,-28.562,-63.552,0.41931,1.0026,0.060390
"""


class PaperModel:
    """BM1 with the interface of the paper's listing."""

    def __init__(self, vw, Lw, xi=1.0):
        self.vw, self.Lw, self.xi = vw, Lw, xi

    def f(self, z):
        return 0.5 * (1 - np.tanh(z / self.Lw))

    def s(self, z):
        return 0.2 * (1 - self.f(z))

    def mt(self, z):
        return 0.7 * self.f(z) * np.sqrt(1 + self.s(z) ** 2)

    def mb(self, z):
        return 0.0

    def mh(self, z):
        return np.zeros_like(z)

    def Theta(self, z):
        return np.arctan(self.s(z))
