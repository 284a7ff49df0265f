"""Speed and memory. Each part yields rows of what it measured, the figure, and the target."""
