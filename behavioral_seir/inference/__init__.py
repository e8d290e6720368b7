"""The PyMC model, starting points, sampling, diagnostics, saving and loading."""

from behavioral_seir.inference import generations as generations  # before anything imports ArviZ
