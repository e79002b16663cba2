"""i ψ_t + κ Δψ − (V + g|ψ|^(2p)) ψ = 0."""

from nlsw.solver.equations.equation import Equation
from nlsw.solver.grid import Array
from nlsw.solver.kernels.terms import Rotation
from nlsw.solver.norms import mean, squared
from nlsw.solver.waves import OneWave, Waves


class Nls(Equation):
    name = "nls"
    title = "the nonlinear Schrödinger equation"
    printed = "i ψ_t + {dispersion}Δψ"
    keys = ()
    kick = Rotation

    def waves(self, mu2: Array) -> Waves:
        return OneWave(self.stiffness(mu2))

    def wave_pair(self, mu2: Array) -> Waves:
        return OneWave(self.stiffness(mu2), rows=2)

    def mass(self, psi: Array, psi_t: Array) -> float:
        return mean(squared(psi))

    def kinetic_energy(self, psi_t: Array) -> float:
        return 0.0
