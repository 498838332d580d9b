"""The one place that talks to HiGHS."""

from collections.abc import Mapping

import highspy
import numpy as np

from reserve_auction.clearing.solver.program import Floats, Program, ProgramBuilder
from reserve_auction.market.faults import SolverError

Options = Mapping[str, bool | int | float | str]

_BASE_OPTIONS: Options = {
    "output_flag": False,
    "mip_rel_gap": 0.0,  # The default would call a full day optimal when it was £1,000 short.
    "mip_abs_gap": 1e-4,
    "parallel": "off",
    "mip_min_cliquetable_entries_for_parallelism": 2**31 - 1,  # Else the path depends on the count of cores.
}


def highs_version() -> str:
    return f"{highspy.HIGHS_VERSION_MAJOR}.{highspy.HIGHS_VERSION_MINOR}.{highspy.HIGHS_VERSION_PATCH}"


def keep_to_one_thread() -> None:
    """Stops HiGHS from starting more threads for this one.

    Call it before the thread's first solve, which fixes the count. No later solve names a count, since one
    that differs from the first fails.
    """
    load(ProgramBuilder().program(), {"threads": 1}).run()


def load(program: Program, options: Options | None = None) -> highspy.Highs:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in {**_BASE_OPTIONS, **(options or {})}.items():
        checked(highs.setOptionValue(name, value), f"set {name}")
    starts = np.searchsorted(program.rows, np.arange(program.row_count)).astype(np.int32)
    status = highs.passModel(
        program.column_count,
        program.row_count,
        len(program.weights),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMaximize),
        0.0,
        program.gains,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        starts,
        program.columns,
        program.weights,
        program.whole.astype(np.int32),
    )
    checked(status, "load the program")
    return highs


def checked(status: highspy.HighsStatus, action: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS could not {action}")


def run_to_optimum(highs: highspy.Highs) -> highspy.HighsSolution:
    """Solves a linear program. A failure is tried once more, from scratch and without presolve."""
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        highs.clearSolver()
        highs.setOptionValue("presolve", "off")
        highs.run()
    if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        raise SolverError(f"HiGHS ended with the status {highs.modelStatusToString(status)}")
    return highs.getSolution()


def solve_linear(program: Program, options: Options | None = None) -> tuple[Floats, Floats]:
    """Returns the values and the rows' duals at the optimum of the relaxation."""
    if not program.column_count:
        return np.zeros(0), np.zeros(program.row_count)
    solution = run_to_optimum(load(program.relaxed(), {"solver": "simplex", **(options or {})}))
    return np.array(solution.col_value), np.array(solution.row_dual)
