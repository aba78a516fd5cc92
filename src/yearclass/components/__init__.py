"""The parts that an assessment is assembled from: curves, priors and likelihoods."""
