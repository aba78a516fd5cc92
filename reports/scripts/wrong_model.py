"""Do the intervals hold the truth when the model is wrong? Four models of the NRC populations, and their ensemble."""

MEMBERS = ["standard", "standard_survey", "flexible", "all_drift"]  # with equal weights
