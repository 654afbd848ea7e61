"""The blocks of a two-way link, and the flowgraphs of `idspolar tnc`."""
