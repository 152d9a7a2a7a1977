"""What bayesrank adds to PyTensor graphs, and how it recognizes its own parts in them."""
