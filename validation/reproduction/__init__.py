"""The published figures, beside our estimates and posteriors."""
