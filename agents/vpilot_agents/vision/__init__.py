"""Parts that the agents which see have in common."""
