"""The state machine: prompts, sources of answers, the three stages and the commands."""
