"""i ψ_t − α ψ_tt + κ Δψ − (V + g|ψ|^(2p)) ψ = 0."""

from nlsw.solver.equations.equation import Equation
from nlsw.solver.grid import Array
from nlsw.solver.kernels.terms import Power
from nlsw.solver.norms import mean, squared
from nlsw.solver.waves import TwoWaves, Waves


class Nlsw(Equation):
    name = "nlsw"
    title = "the nonlinear Schrödinger equation with wave operator"
    printed = "i ψ_t − {alpha}ψ_tt + {dispersion}Δψ"
    keys = ("psi1", "alpha")
    kick = Power
    has_theorem = True
    resolving_step_text = "α"

    def waves(self, mu2: Array) -> Waves:
        return TwoWaves(self.stiffness(mu2), self.alpha, gamma=1)

    def mass(self, psi: Array, psi_t: Array) -> float:
        return mean(squared(psi)) - 2 * self.alpha * mean((psi.conj() * psi_t).imag)

    def kinetic_energy(self, psi_t: Array) -> float:
        return self.alpha * mean(squared(psi_t))

    @property
    def resolving_step(self) -> float:
        return self.alpha  # to the bit, as steps are compared with it
