"""What a model is: its fields, priors, scenarios and TOML form. Imports nothing heavy."""
