"""One module for each kind of model, and choosing and tuning them."""
