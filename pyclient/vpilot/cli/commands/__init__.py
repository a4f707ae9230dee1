"""One module for each command, which imports heavy libraries only when it runs.

The command is the function that is called like the module. A module of several lists them in `COMMANDS`, and with
`GROUP`, its help, they go below its name. A function's name ends in _ where Python has taken the word.
"""
