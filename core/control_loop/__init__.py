"""A dam's control loop under faults (King and Simonovic 2020). docs/methods/control-loop.md states the model.

The modules `plant`, `faults` and `outcomes` describe what goes in and comes out. `loop.prepare` runs the undisturbed
record once, and `simulation` runs scenarios against it.
"""
