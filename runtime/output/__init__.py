"""From the solver's fields to the files that a run leaves: its netCDF result and its checkpoints."""

from runtime.output.checkpoint import Checkpoint, newest_checkpoint, write_checkpoint
from runtime.output.layout import Layout, LevelBox, Mast, MastSample, Piece, Variable
from runtime.output.paths import check_writable
from runtime.output.writer import OutputFile

__all__ = [
    "Checkpoint",
    "Layout",
    "LevelBox",
    "Mast",
    "MastSample",
    "OutputFile",
    "Piece",
    "Variable",
    "check_writable",
    "newest_checkpoint",
    "write_checkpoint",
]
