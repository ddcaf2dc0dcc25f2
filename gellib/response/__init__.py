"""How an equilibrium answers a load: modes, displacements and moduli."""
