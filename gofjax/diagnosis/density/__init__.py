"""The comparison density: its estimate and band, and the model that it corrects."""
