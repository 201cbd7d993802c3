"""Films: motion between pictures, and solvers that work along it."""
