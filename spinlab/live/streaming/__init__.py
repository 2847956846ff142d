"""How frames reach a browser."""
