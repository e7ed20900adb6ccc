"""What the commands that run or administer the service share, and the supervisor behind `smc up`."""
