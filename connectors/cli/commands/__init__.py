"""One module a command. `main.COMMANDS` lists them, and each defines a click command of its own name."""
