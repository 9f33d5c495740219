"""Whole runs: the loop over prompts, batches and workers."""

from ardock.dialogue import commands
from ardock.dialogue.session import registry

registry.load_commands = commands.load
