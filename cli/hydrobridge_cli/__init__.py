"""The `hydrobridge` command, with one module for each subcommand."""
