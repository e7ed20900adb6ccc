"""A simulated access node, for trying the controller without equipment."""
