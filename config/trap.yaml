# A condensate that sloshes and breathes in a harmonic trap, in two dimensions.
problem:
  equation: nls
  domain: [[-8, 8], [-8, 8]]
  dispersion: 1/2
  coupling: 20
  potential: (x^2 + 2y^2)/2
  psi0: exp(-((x - 1)^2 + y^2)/2)/sqrt(pi)
  T: 2
sweeps:
  time:
    method: strang
    M: 128
    tau: 0.01 * 2^-(0:3)
    snapshots: 20
