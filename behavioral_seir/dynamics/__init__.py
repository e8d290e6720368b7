"""The equations, each written once, in PyTensor. States are shares of the population."""
