"""Models in which items are associated, from Dansie (1988)."""
