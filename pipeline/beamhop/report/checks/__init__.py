"""What `verify` checks, one subject a file, in code that did not make the plan."""
