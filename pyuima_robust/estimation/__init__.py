"""The public fits and their results: qmle, qmleRobust, lambda_path, Fit and Outliers.

May use: ``stages`` and all below it, and ``report``.
"""
