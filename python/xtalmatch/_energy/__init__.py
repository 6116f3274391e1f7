"""What needs a calculator, and so ASE: barriers and the work of adhesion.

In: two structures and a calculator. Out: relaxed paths, the lowest barrier first. Read `job` first.

It relaxes the `ends`, draws `candidates` among the mechanisms, shares the force calls among their bands by successive
`halving`, and gives the `outcome`. A `band` is a nudged elastic band on an enthalpy `surface`. The `optimizer` moves
each of its images by that one's `hessian`, and off any `ridge`. `adhesion` stands apart, and relaxes an interface.

The constants of the optimizer and of the halving are estimates, not fits. benches/energies.py measures them as a whole.
"""
