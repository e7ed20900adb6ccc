"""One module per format. Its `read` gives None for a file in another format, and else a draft per line."""
