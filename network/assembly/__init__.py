"""Turns the gathered blocks into the model, and checks what their settings mean together."""
