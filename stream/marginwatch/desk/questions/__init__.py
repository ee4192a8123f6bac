"""Why a figure is what it is, and what would change it. Each works on a private copy of a day."""
