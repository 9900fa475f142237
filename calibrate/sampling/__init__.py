"""Draws from the posterior by Markov chain Monte Carlo, and what is needed to trust them."""
