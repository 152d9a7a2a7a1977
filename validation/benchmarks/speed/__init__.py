"""The measurements behind docs/speed.md. They use only the public names of bayesrank."""
