"""The settings of tracking. A name ends with its unit: _m, _m2, _s, _rad, _px or _logit.

An *error* is from 0 for a perfect fit to 1. A *confidence* and a *share* are from 0 to 1 too. A *sigma* is the residual
that costs a half, and a *loss scale* is that of Cauchy's loss. *Hands* as a unit are lengths of the hand in the image.
"""
