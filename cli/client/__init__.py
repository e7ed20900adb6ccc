"""What the commands that talk to a running service share."""
