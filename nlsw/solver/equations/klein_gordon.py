"""−α ψ_tt + κ Δψ − m² ψ − (V + g|ψ|^(2p)) ψ = 0."""

from nlsw.solver.equations.equation import Equation
from nlsw.solver.grid import Array
from nlsw.solver.kernels.terms import Power
from nlsw.solver.norms import mean, squared
from nlsw.solver.waves import TwoWaves, Waves


class KleinGordon(Equation):
    name = "klein-gordon"
    title = "the nonlinear Klein–Gordon equation"
    printed = "−{alpha}ψ_tt + {dispersion}Δψ − {mass_squared}ψ"
    keys = ("psi1", "alpha", "mass_squared")
    kick = Power
    invariant_names = ("charge", "energy")
    resolving_step_text = "√(α/m²)"

    def waves(self, mu2: Array) -> Waves:
        return TwoWaves(self.stiffness(mu2), self.alpha, gamma=0)

    def mass(self, psi: Array, psi_t: Array) -> float:
        return -2 * self.alpha * mean((psi.conj() * psi_t).imag)

    def kinetic_energy(self, psi_t: Array) -> float:
        return self.alpha * mean(squared(psi_t))
