"""L, Q and their derivatives, by a kernel for each form that S may have."""
