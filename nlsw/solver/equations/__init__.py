"""The equations by name, one to a file."""

from nlsw.solver.equations.equation import Equation
from nlsw.solver.equations.klein_gordon import KleinGordon
from nlsw.solver.equations.nls import Nls
from nlsw.solver.equations.nlsw import Nlsw

EQUATIONS: dict[str, type[Equation]] = {
    equation.name: equation for equation in (Nlsw, Nls, KleinGordon)
}
