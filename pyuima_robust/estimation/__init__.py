"""Contrasts, the optimiser, covariances, Fit, outliers and the choice of lambda.

Every estimator maximises a sum over increments of ``term(L, Q)``, where L = log det S and
Q = r' S^-1 r, for the variance S = sigma sigma' and the scaled increment r. A *kernel* computes
L, Q and their derivatives; a *contrast* is the term; ``search.maximise`` does the rest.
"""
