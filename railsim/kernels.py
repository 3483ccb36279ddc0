"""The compiled building blocks of `Problem`, for strategies whose inner loops are compiled too."""

from railsim.model.form import HALTED, NONE, UNLIMITED, Array, Table, record, table
from railsim.problem.dispatch.board import (
    Board,
    board_cost,
    board_plan,
    can_move,
    earliest_time,
    has_arrived,
    move_end,
    ready_time,
    restore_board,
)
from railsim.problem.dispatch.loop import EITHER, PASS, STOP, finish_board, first_ready_guide, natural_move, withdraw
from railsim.problem.dispatch.safety import is_safe, move
from railsim.problem.dispatch.turns import Turns, let_go, let_wait, make_turns, next_turn, start_turns
from railsim.problem.instance import (
    NEVER,
    Instance,
    clear_of_gap,
    entry_headway,
    exit_headway,
    open_from,
    queue_of,
    step_end,
    train_cost,
)
from railsim.problem.jit import kernel
from railsim.problem.timeline.builder import Builder, build_order

__all__ = [
    "EITHER",
    "HALTED",
    "NEVER",
    "NONE",
    "PASS",
    "STOP",
    "UNLIMITED",
    "Array",
    "Board",
    "Builder",
    "Instance",
    "Table",
    "Turns",
    "board_cost",
    "board_plan",
    "build_order",
    "can_move",
    "clear_of_gap",
    "earliest_time",
    "entry_headway",
    "exit_headway",
    "finish_board",
    "first_ready_guide",
    "has_arrived",
    "is_safe",
    "kernel",
    "let_go",
    "let_wait",
    "make_turns",
    "move",
    "move_end",
    "natural_move",
    "next_turn",
    "open_from",
    "queue_of",
    "ready_time",
    "record",
    "restore_board",
    "start_turns",
    "step_end",
    "table",
    "train_cost",
    "withdraw",
]
