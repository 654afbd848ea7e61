"""The paper's objects: channels, sources, guard bands and the genie."""
