"""The work behind `autosi-compile`. Checking reads source alone; only `show` imports the user's code."""
