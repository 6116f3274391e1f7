"""What needs a calculator, and so ASE: barriers and the work of adhesion.

In: two structures and a calculator. Out: relaxed paths, the lowest barrier first. Read `job` first.

It recognises the `process`, relaxes the `ends`, each to a `minimum` and perhaps at the pressure of `equilibrium`, and
draws `candidates` among the mechanisms, or among the `maps` of a hop or a switch. Their atoms keep their `electrons`.
It shares the force calls among their bands by successive `halving`, here or on `workers`, keeps its `state` in a
folder, and gives the `outcome` in the order of the `ranking`.

A `band` is a nudged elastic band on an enthalpy `surface`. The `optimizer` moves each of its images by that one's
`hessian`, and off any `ridge`. `adhesion` stands apart, and relaxes an interface.

The constants of the optimizer and of the halving are estimates, not fits. benches/energies.py measures them as a whole.
"""
