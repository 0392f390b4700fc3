"""From images to a take. docs/code.md follows a frame through it."""
