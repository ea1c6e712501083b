"""The whole application, for programs that run or list the commands in their own process."""

from cutwise.cli.commands import application

app = application()
