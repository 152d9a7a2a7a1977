"""The Plackett–Luce likelihood, row by row and from sufficient statistics."""
