"""The posterior of latent classes: its log density, the climbs to its peaks, and its chains."""
