"""The fast decoder: kernels that turn plain JSON into packed events, and decline the rest."""
