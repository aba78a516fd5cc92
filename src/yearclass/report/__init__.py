"""Every table, figure and sentence for people. The layers below give it numbers and codes."""
