"""Model, Sampling, Data and Yuima, with their set* constructors."""
