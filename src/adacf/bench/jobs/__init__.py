"""One job in one fresh process: its budget, its measurements and its record."""
