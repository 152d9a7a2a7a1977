"""Hard cases: data that did not come from the prior, held against answers that are known."""
