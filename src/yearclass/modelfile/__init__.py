"""The description of an assessment: the model file, its scenarios and overrides, and the tables that it names."""
