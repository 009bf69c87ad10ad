"""Probabilistic short circuit (Bovolato 2001): the distribution of fault current along lines."""
