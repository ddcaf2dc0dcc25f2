"""The energy, its derivatives, and the solvers that find and check an equilibrium."""
