"""One run: its steps, and the workers that do them."""
