"""The entry point that installed `autosi-compile` scripts import."""

from .command.main import main as main
