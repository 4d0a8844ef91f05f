format: jb-book
root: book/index
parts:
  - caption: "Part I: Random fields"
    numbered: 2
    chapters:
      - file: book/random-fields/random-inputs
      - file: book/random-fields/covariance
      - file: book/random-fields/gaussian-processes
      - file: book/random-fields/karhunen-loeve
      - file: book/random-fields/computing-kl
  - caption: "Part II: Generating random fields"
    numbered: 2
    chapters:
      - file: book/generation/factorisations
      - file: book/generation/circulant-embedding
      - file: book/generation/white-noise
      - file: book/generation/large-problems
  - caption: "Part III: Multilevel Monte Carlo"
    numbered: 2
    chapters:
      - file: book/mlmc/monte-carlo
      - file: book/mlmc/multilevel-estimator
      - file: book/mlmc/sdes
      - file: book/mlmc/mlmc-in-practice
      - file: book/mlmc/beyond-the-mean
  - caption: "Part IV: Stochastic Galerkin methods"
    numbered: 2
    chapters:
      - file: book/galerkin/orthogonal-polynomials
      - file: book/galerkin/polynomial-chaos
      - file: book/galerkin/chaos-from-data
      - file: book/galerkin/galerkin-odes
      - file: book/galerkin/galerkin-diffusion
  - caption: "Part V: Stochastic PDEs"
    numbered: 2
    chapters:
      - file: book/spdes/random-load
      - file: book/spdes/groundwater
      - file: book/spdes/heat-equation
      - file: book/spdes/credit-risk
      - file: book/spdes/learning-fields
      - file: book/spdes/inverse-problems
  - caption: Primers
    style: alphaupper
    restart_numbering: true
    numbered: 2
    chapters:
      - file: book/primers/probability
      - file: book/primers/function-spaces
      - file: book/primers/fourier
      - file: book/primers/finite-elements
      - file: book/primers/numpy
  - caption: Reference
    chapters:
      - file: book/reference/notation
      - file: book/reference/api
      - file: book/reference/how-uqlib-works
      - file: book/reference/teaching
      - file: book/reference/performance
      - file: book/reference/bibliography
      - file: genindex
