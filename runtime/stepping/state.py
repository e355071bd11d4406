"""The fields that make up the model's state, and the way back from a failed step."""

from runtime.stepping.solver import Solver
from stencilgen.manifest import State


def state_of(solver: Solver) -> list[State]:
    """The manifest's state, less the fields of physics that is off."""
    written = {field for name in solver.enabled for field in solver.manifest.kernels[name].writes}
    return [state for state in solver.manifest.state if state.field in written]


def undo_step(solver: Solver) -> None:
    """Go back to the state from which the last step began, and diagnose it."""
    backups = {state.field: state.backup for state in state_of(solver) if state.backup}
    for field in [field for field in backups if solver.is_on_ground(field)]:
        solver.queue(solver.ground.write(field, solver.ground.read(backups.pop(field))))
    for number, level in enumerate(solver.levels):
        for layer in range(level.patch.window.shape[0]):
            earlier = [level.read(backup, range(layer, layer + 1)) for backup in backups.values()]
            for field, values in zip(backups, earlier, strict=True):
                level.write(field, values, layer)
        solver.exchange.written(backups, number)
    solver.set_time(solver.step_start)
    solver.run(solver.manifest.diagnose)
