"""The algorithms that the paper names, each a multiplier rule and a per-tone solver on the one dual loop."""
