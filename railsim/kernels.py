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
from railsim.problem.timeline.lists import SHIFT, Timeline, commit, take_out, timeline_plan, undo
from railsim.problem.timeline.path import Terms, put_back
from railsim.problem.timeline.retime import retime, shorten_spans, wake_around

__all__ = [
    "EITHER",
    "HALTED",
    "NEVER",
    "NONE",
    "PASS",
    "SHIFT",
    "STOP",
    "UNLIMITED",
    "Array",
    "Board",
    "Builder",
    "Instance",
    "Table",
    "Terms",
    "Timeline",
    "Turns",
    "board_cost",
    "board_plan",
    "build_order",
    "can_move",
    "clear_of_gap",
    "commit",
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
    "put_back",
    "queue_of",
    "ready_time",
    "record",
    "restore_board",
    "retime",
    "shorten_spans",
    "start_turns",
    "step_end",
    "table",
    "take_out",
    "timeline_plan",
    "train_cost",
    "undo",
    "wake_around",
    "withdraw",
]
