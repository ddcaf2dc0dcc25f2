"""Many states at once: sweeps, ensembles, lattice sums, units and export."""
