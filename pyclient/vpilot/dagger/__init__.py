"""DAgger (Ross et al. 2011): rounds of recording, training and scoring, in which a student learns from the expert."""
