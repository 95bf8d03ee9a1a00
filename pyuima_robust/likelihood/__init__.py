"""The paper's equations: increments, the contrasts, and their covariances.

Every estimator maximises a sum over increments of ``term(L, Q)``, where L = log det S and
Q = r' S^-1 r, for the variance S = sigma sigma' and the scaled increment r. A *contrast* is the
term. A *kernel* computes L, Q and their derivatives, and a *surface* binds one to the data.

May use: ``optimise``, ``objects``, ``formula``.
"""
