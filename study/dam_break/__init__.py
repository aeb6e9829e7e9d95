"""Dam breaks: the breach, the wave down the valley, and what the wave does to the dams below."""
