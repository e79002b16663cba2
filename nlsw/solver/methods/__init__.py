"""One integrator to a file. `nlsw.solver.registry` names them."""
