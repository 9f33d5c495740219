"""How far to trust a fit: margins, tests and draws."""
