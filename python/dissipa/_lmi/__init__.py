"""The paper's constraint matrix and LMI, and supply rates with unknowns."""
