"""The sentence and the figure of each check, in a file of the same name as the check's."""
