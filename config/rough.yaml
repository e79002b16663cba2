# Data of finite regularity: |sin x|^s has m = s + 1/2, so the order in h is m − 1 = 2.
problem:
  domain: [[-pi, pi]]
  psi0: abs(sin(x))^2.5
  psi1: cos(x)/2
  regularity: 3
sweeps:
  space:
    eps: [1, 1/4]
    M: [16, 32, ..., 256]
    tau: 0.01
    reference: {M: 4096}
