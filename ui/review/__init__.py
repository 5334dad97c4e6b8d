"""The panel: look at a result, correct its input, and deliver it."""
