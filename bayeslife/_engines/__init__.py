"""The engines: a model goes in, and a posterior comes out. `choice.run` is the way in."""
