"""The real function's verdict on each rule."""
