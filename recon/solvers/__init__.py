"""Solvers for pictures, and the data fidelity that they share."""
