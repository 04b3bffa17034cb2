"""The genealogies of other tools, as forests."""
