"""A streaming SPAN margin monitor for Japanese listed derivatives."""
