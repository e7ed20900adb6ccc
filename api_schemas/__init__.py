"""Wire models of the API and the command line. No I/O."""
