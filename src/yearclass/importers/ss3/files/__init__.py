"""Reads the files of a Stock Synthesis 3.30 model. Nothing in them is labelled, so the order of reading is the format.

Every option is read, whether or not it can be translated, so that a refusal can name them all at once.
"""
