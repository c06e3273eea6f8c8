"""The problem's supports and loads on a body-fitted mesh."""
