"""The speed and the shape of a wall that the top quark, out of equilibrium, holds back."""
