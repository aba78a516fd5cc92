"""Other tools' files: a reader for each, and a translation to a model folder. No other layer names those tools."""
