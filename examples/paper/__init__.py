"""The experiments of Katsuoka, Shiraishi, Nishino and Takeuchi. See docs/validation.md."""
