"""The subcommands: options in, a library call, and text out."""
