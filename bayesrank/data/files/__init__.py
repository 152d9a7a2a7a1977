"""File formats: from bytes to cells or ballots, and back."""
