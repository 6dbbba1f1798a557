"""The car's equations, compiled. Internal: no compatibility promise covers them."""
