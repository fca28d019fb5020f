"""From a curve to its peak: the published pickers, SESAME and the automatic choice.

The words build on each other:

top
    A cell of the working grid at which the blurred curve has a local maximum.
Summit
    A top with its measured traits. Its stature is the logarithm of its height before any smoothing.
Hump
    A summit with the ripples that no deep valley parts from it, and the probability that it is real.
Peak
    A hump's frequency and amplitude with its evidence, as it is reported and stored.
Choice
    All the humps of one curve, weighed against each other.
Verdict
    The chosen peak with its quality, its flags and the reason, after any decision of the user's.
"""
